#include "client/errors.h"

namespace cairn::client {

std::string describe(const Problem& problem) {
  constexpr size_t longest = 2000;
  std::string text =
      printable(cat(problem.detail.substr(0, longest), " (", problem.type.substr(0, longest), ')'));
  if (!problem.instance.empty())
    text += cat("; see ", printable(problem.instance.substr(0, longest)));
  for (const Problem& part : problem.subproblems) {
    if (part.detail != problem.detail)
      text += cat("\n  ", part.identifier.empty() ? "" : printable(part.identifier) + ": ",
                  describe(part));
  }
  return text;
}

}  // namespace cairn::client
