#include "telemetry/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <array>
#include <atomic>
#include <utility>

#include "base/time.h"

namespace cairn::log {
namespace {

std::atomic<Level> threshold = Level::info;
std::atomic<Format> layout = Format::text;
thread_local std::string request;

spdlog::logger& output() {
  static spdlog::logger logger = [] {
    spdlog::logger made("cairn", std::make_shared<spdlog::sinks::stderr_sink_mt>());
    made.set_pattern("%v");
    return made;
  }();
  return logger;
}

}  // namespace

void configure(Level level, Format format) {
  threshold = level;
  layout = format;
}

Scope::Scope(std::string request_id) : outer_(std::exchange(request, std::move(request_id))) {}
Scope::~Scope() { request = std::move(outer_); }
const std::string& Scope::current() { return request; }

bool enabled(Level level) { return level >= threshold; }

void write(Level level, std::string_view message, const Json::Object& fields) {
  if (!enabled(level)) return;
  constexpr std::array names{"debug", "info", "warning", "error"};
  const char* name = names.at(static_cast<size_t>(level));
  const std::string time = to_rfc3339(system_time());
  std::string line;
  if (layout == Format::json) {
    Json::Object record{{"time", time}, {"level", name}, {"message", message}};
    record.insert(record.end(), fields.begin(), fields.end());
    if (!request.empty()) record.push_back({"request", request});
    line = Json(std::move(record)).compact();
  } else {
    line = cat(time, ' ', name, ' ', message);
    for (const Json::Member& field : fields)
      line += cat(' ', field.name, '=', field.value.compact());
    if (!request.empty()) line += cat(" request=", request);
  }
  output().log(spdlog::level::info, spdlog::string_view_t(line));
}

}  // namespace cairn::log
