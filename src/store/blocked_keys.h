#pragma once

#include "store/database.h"

namespace cairn::store {

// Keys that were revoked as compromised, by the SHA-256 of their SPKI. They are kept for good.
bool is_blocked(const Reader& tx, std::string_view key_hash);
// Whether it is new.
bool insert_blocked_key(Writer& tx, std::string_view key_hash, Time time);

}  // namespace cairn::store
