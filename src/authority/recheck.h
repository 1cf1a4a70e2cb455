#pragma once

#include "authority/context.h"
#include "store/orders.h"

namespace cairn::authority {

// Throws unless the order's validations still satisfy its profile, and CAA. This may wait for DNS,
// so it comes ahead of the gate's transaction; a valid authorization's challenges do not change.
void recheck_validations(Context& context, const Caller& caller, const store::Order& order,
                         const Policy& policy);

}  // namespace cairn::authority
