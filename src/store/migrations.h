#pragma once

#include <span>
#include <string_view>

namespace cairn::store {

// The SQL that takes the schema from each version to the next, as SQLite writes it.
std::span<const std::string_view> migrations();

}  // namespace cairn::store
