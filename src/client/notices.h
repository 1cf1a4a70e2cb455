#pragma once

#include <string_view>

namespace cairn::client {

// Opens the progress line for a request that is about to be sent again.
constexpr std::string_view retry_notice = "Trying again shortly: ";

}  // namespace cairn::client
