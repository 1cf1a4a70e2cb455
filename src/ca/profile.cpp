#include "ca/profile.h"

#include <algorithm>

#include "base/error.h"

namespace cairn::ca {

void check_name(std::string_view name) {
  const auto allowed = [](char c) { return is_letter(c) || is_digit(c) || c == '-' || c == '_'; };
  if (name.empty() || name.size() > 32 || !std::ranges::all_of(name, allowed))
    throw InputError("a name has 1 to 32 letters, digits, hyphens and underscores");
}

}  // namespace cairn::ca
