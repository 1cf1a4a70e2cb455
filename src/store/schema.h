#pragma once

#include "store/database.h"

namespace cairn::store {

// Applies the migrations that the database lacks.
void migrate(Writer& tx);
// Throws unless it lacks none.
void require_current_schema(const Reader& tx);

}  // namespace cairn::store
