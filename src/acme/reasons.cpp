#include "acme/reasons.h"

#include <array>

#include "base/error.h"

namespace cairn::acme {
namespace {

struct Reason {
  int64_t code;
  std::string_view name;
};

constexpr auto reasons = std::to_array<Reason>({{0, "unspecified"},
                                                {1, "keyCompromise"},
                                                {3, "affiliationChanged"},
                                                {4, "superseded"},
                                                {5, "cessationOfOperation"},
                                                {9, "privilegeWithdrawn"}});

}  // namespace

Strings reason_names() {
  Strings names;
  for (const Reason& reason : reasons) names.emplace_back(reason.name);
  return names;
}

std::string_view reason_name(int64_t code) {
  for (const Reason& reason : reasons) {
    if (reason.code == code) return reason.name;
  }
  return {};
}

int64_t parse_reason(std::string_view text) {
  std::string letters(text);
  std::erase_if(letters, [](char c) { return c == '-' || c == '_'; });
  for (const Reason& reason : reasons) {
    if (equal_ignoring_case(letters, reason.name) || parse_number(text) == reason.code)
      return reason.code;
  }
  throw InputError(cat("the reason ", quote(text), " is not allowed; use ", describe_reasons()));
}

std::string describe_reasons() {
  Strings parts;
  for (const Reason& reason : reasons) parts.push_back(cat(reason.code, " (", reason.name, ')'));
  return join(parts);
}

}  // namespace cairn::acme
