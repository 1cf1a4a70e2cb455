#include "cli/bench/usage.h"

#include <ctime>

#include "base/error.h"
#include "base/file.h"

namespace cairn::cli {

Usage usage_of(int process_id) {
  clockid_t clock{};
  timespec time{};
  if (clock_getcpuclockid(process_id, &clock) != 0 || clock_gettime(clock, &time) != 0)
    throw InputError(cat("there is no process ", process_id));
  Usage usage{std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec)};
  constexpr std::string_view label = "VmHWM:";
  for (const std::string& line : split(read_file(cat("/proc/", process_id, "/status")), '\n')) {
    if (line.starts_with(label)) usage.peak_bytes = std::stoll(line.substr(label.size())) * 1024;
  }
  return usage;
}

}  // namespace cairn::cli
