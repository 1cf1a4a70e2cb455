#pragma once

#include "authority/common/context.h"
#include "store/issuers.h"

namespace cairn::authority {

// Makes each CRL that lacks a revocation, or has had a third of its life. With several nodes, one
// of them does. An issuer that fails does not hold up the others. Calls must not overlap.
void publish_crls(Context& context);

}  // namespace cairn::authority
