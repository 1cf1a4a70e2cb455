#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

namespace cairn {

using namespace std::chrono_literals;
using Seconds = std::chrono::seconds;
using Milliseconds = std::chrono::milliseconds;
using Days = std::chrono::days;
using Time = std::chrono::sys_seconds;
// For deadlines, which must not move with the wall clock.
using Instant = std::chrono::steady_clock::time_point;
using Clock = std::function<Time()>;

Time system_time();
inline Instant steady_now() { return std::chrono::steady_clock::now(); }

// With strftime's patterns, in UTC.
std::string format_time(Time time, const char* pattern);
std::string to_rfc3339(Time time);
// Fractions of a second are dropped. `what` names the value in the InputError.
Time parse_rfc3339(std::string_view text, std::string_view what);
std::string to_http_date(Time time);
std::optional<Time> parse_http_date(const std::string& text);

// A whole number and a unit: "45s", "10m", "8h" or "90d".
Seconds parse_duration(std::string_view text);
std::string format_duration(Seconds duration);

}  // namespace cairn
