#pragma once

#include "store/database.h"

namespace cairn::store {

// Every table whose rows must outlast a move. Nonces are left behind, which ends them all.
const Strings& lasting_tables();
bool is_empty(const Reader& tx);
// Into an empty database. Returns the number of rows.
int64_t copy_all(const Reader& from, Writer& to);

}  // namespace cairn::store
