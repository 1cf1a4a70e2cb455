#pragma once

#include <map>

#include "base/text.h"

namespace cairn::net {

// An http or https URL without credentials. The parsers throw InputError.
struct Url {
  static constexpr size_t max_size = 2048;

  bool secure = false;
  std::string host;              // In lower case. An IPv6 address has no brackets.
  std::optional<uint16_t> port;  // As written.
  std::string target;            // Path and query, still encoded.

  static Url parse(std::string_view text);
  // Where a reference, such as a Location header, leads from here.
  Url resolve(std::string_view reference) const;

  uint16_t effective_port() const { return port.value_or(secure ? 443 : 80); }
  // For the Host header.
  std::string authority() const;
  std::string origin() const { return cat(secure ? "https://" : "http://", authority()); }
  std::string text() const { return origin() + target; }
};

using Query = std::map<std::string, std::string, std::less<>>;
// A name that is given twice is an InputError.
Query parse_query(std::string_view text);
std::string percent_encode(std::string_view text);
std::string percent_decode(std::string_view text);

}  // namespace cairn::net
