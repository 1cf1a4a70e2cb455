#pragma once

#include "store/search.h"

namespace cairn::store {

// Live certificates that end before `until`, soonest first, with a name that no later one has.
// Those of an order that still renews itself are left out.
Page expiring_without_successor(const Reader& tx, Time now, Time until, const Paging& paging);

}  // namespace cairn::store
