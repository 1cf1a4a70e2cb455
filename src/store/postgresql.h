#pragma once

#include "store/database.h"

namespace cairn::store {

// `url` is libpq's. Throws InputError, without repeating it: it may hold a password.
Database::Opener postgresql_opener(const std::string& url);

}  // namespace cairn::store
