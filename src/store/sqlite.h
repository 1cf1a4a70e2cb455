#pragma once

#include "base/file.h"
#include "store/database.h"

namespace cairn::store {

// The file is created, with mode 0600, when it is missing.
Database::Opener sqlite_opener(const Path& path);

}  // namespace cairn::store
