#include "acme/status.h"

#include <algorithm>
#include <array>

#include "base/error.h"
#include "base/text.h"

namespace cairn::acme {
namespace {

constexpr auto names =
    std::to_array<std::string_view>({"pending", "ready", "processing", "valid", "invalid",
                                     "deactivated", "expired", "revoked", "canceled"});

}  // namespace

std::string_view name_of(Status status) { return names.at(static_cast<size_t>(status)); }

Status parse_status(std::string_view name) {
  const auto* found = std::ranges::find(names, name);
  if (found == names.end()) throw InputError(cat("unknown status ", quote(name)));
  return static_cast<Status>(found - names.begin());
}

}  // namespace cairn::acme
