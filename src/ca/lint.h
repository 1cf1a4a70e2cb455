#pragma once

#include "ca/leaf.h"

namespace cairn::ca {

// Reads the bytes that are about to be signed, and lists what is wrong with them. It shares no
// logic with build_leaf, so that a mistake there is not repeated here.
Strings lint(ByteView body, const Request& request, const Profile& profile, const Issuer& issuer);

}  // namespace cairn::ca
