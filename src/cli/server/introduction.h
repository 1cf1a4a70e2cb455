#pragma once

#include "cli/config/config.h"

namespace cairn::cli {

// Where the CA is, and how to get a first certificate from it.
std::string introduction(const Config& config);

}  // namespace cairn::cli
