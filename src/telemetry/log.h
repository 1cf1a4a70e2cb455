#pragma once

#include "base/json.h"

namespace cairn::log {

enum class Level : uint8_t { debug, info, warning, error };
enum class Format : uint8_t { text, json };

void configure(Level level, Format format);
bool enabled(Level level);
// One line on standard error. Values are escaped, so outside text cannot forge a line.
void write(Level level, std::string_view message, const Json::Object& fields);

// While it lasts, this thread's lines carry the request's id.
class Scope {
 public:
  explicit Scope(std::string request_id);
  Scope(const Scope&) = delete;
  ~Scope();

  static const std::string& current();

 private:
  std::string outer_;
};

inline void info(std::string_view message, const Json::Object& fields = {}) {
  write(Level::info, message, fields);
}
inline void warning(std::string_view message, const Json::Object& fields = {}) {
  write(Level::warning, message, fields);
}
inline void error(std::string_view message, const Json::Object& fields = {}) {
  write(Level::error, message, fields);
}

}  // namespace cairn::log
