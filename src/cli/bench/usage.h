#pragma once

#include <chrono>
#include <cstdint>

namespace cairn::cli {

// What another process on this machine has used since it started.
struct Usage {
  std::chrono::nanoseconds cpu{};  // Of all its threads, in the kernel too.
  int64_t peak_bytes = 0;          // Resident.
};

Usage usage_of(int process_id);

}  // namespace cairn::cli
