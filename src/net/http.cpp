#include "net/http.h"

#include <algorithm>

#include "base/time.h"
#include "net/http_parser.h"

namespace cairn::net {

std::string_view Headers::get(std::string_view name) const {
  for (const auto& [key, value] : fields_) {
    if (equal_ignoring_case(key, name)) return value;
  }
  return {};
}

Strings Headers::all(std::string_view name) const {
  Strings values;
  for (const auto& [key, value] : fields_) {
    if (equal_ignoring_case(key, name)) values.push_back(value);
  }
  return values;
}

std::string Headers::media_type() const {
  const std::string_view type = get("Content-Type");
  return lower(trim(type.substr(0, type.find(';'))));
}

void Headers::write(std::string& out) const {
  for (const auto& [name, value] : fields_) {
    const auto start = static_cast<ptrdiff_t>(out.size());
    out.append(name).append(": ").append(value);
    std::replace_if(
        out.begin() + start, out.end(), [](char c) { return static_cast<uint8_t>(c) < ' '; }, ' ');
    out += "\r\n";
  }
}

std::string_view Request::query() const {
  return std::string_view(target).substr(std::min(target.size(), path().size() + 1));
}

Bytes Request::serialize() const {
  Bytes out = cat(method, ' ', target, " HTTP/1.1\r\n");
  headers.write(out);
  if (!body.empty() || method == "POST" || method == "PUT")
    out += cat("Content-Length: ", body.size(), "\r\n");
  out.append("\r\n").append(body);
  return out;
}

Response Response::of(int status, std::string_view media_type, Bytes body) {
  Response response{.status = status, .body = std::move(body)};
  response.headers.add("Content-Type", media_type);
  return response;
}

Bytes Response::serialize(bool with_body, bool keep_alive) const {
  Bytes out;
  out.reserve(body.size() + 640);
  out += cat("HTTP/1.1 ", status, ' ', reason_phrase(status),
             "\r\nDate: ", to_http_date(system_time()), "\r\n");
  headers.write(out);
  if (status != 204 && status != 304) out += cat("Content-Length: ", body.size(), "\r\n");
  out += keep_alive ? "\r\n" : "Connection: close\r\n\r\n";
  if (with_body) out += body;
  return out;
}

}  // namespace cairn::net
