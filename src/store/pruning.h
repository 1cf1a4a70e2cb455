#pragma once

#include "store/database.h"

namespace cairn::store {

// Each deletes up to `limit` records that ended before `time`, and returns how many.

size_t prune_orders(Writer& tx, Time time, size_t limit);
size_t prune_authorizations(Writer& tx, Time time, size_t limit);
// A revoked one stays until a CRL made after its end has listed it.
size_t prune_certificates(Writer& tx, Time time, size_t limit);
// The oldest go, and a new record says where the chain now starts.
size_t prune_audit(Writer& tx, Time time, size_t limit, Time now);

}  // namespace cairn::store
