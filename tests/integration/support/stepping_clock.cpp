// Preloaded, this moves the wall clock by the seconds in the file that CLOCK_OFFSET names. The
// monotonic clock and its timers are left alone, as in a real step.
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>
#include <ctime>

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
extern "C" int clock_gettime(clockid_t clock, timespec* time) noexcept {
  static const char* const path = secure_getenv("CLOCK_OFFSET");
  static const int file = path == nullptr ? -1 : open(path, O_RDONLY | O_CLOEXEC);
  const auto result = static_cast<int>(syscall(SYS_clock_gettime, clock, time));
  int64_t offset = 0;
  if (clock == CLOCK_REALTIME && pread(file, &offset, sizeof offset, 0) > 0) time->tv_sec += offset;
  return result;
}
