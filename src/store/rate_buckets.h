#pragma once

#include "store/database.h"

namespace cairn::store {

using FineTime = std::chrono::sys_time<std::chrono::microseconds>;

// When the bucket will be full again. One that is not stored is full.
FineTime bucket_full_at(const Reader& tx, std::string_view name);
void save_bucket(Writer& tx, std::string_view name, FineTime full_at);
// Returns how many went.
int64_t delete_full_buckets(Writer& tx, FineTime now, size_t limit);

}  // namespace cairn::store
