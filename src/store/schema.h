#pragma once

#include "store/database.h"

namespace cairn::store {

// Applies the migrations that the database lacks.
void migrate(Writer& tx);

}  // namespace cairn::store
