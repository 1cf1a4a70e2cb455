#pragma once

#include "base/ip.h"

namespace cairn::net {

class Headers {
 public:
  void add(std::string_view name, std::string_view value) { fields_.emplace_back(name, value); }
  // The first value, or an empty one. Names are compared without case.
  std::string_view get(std::string_view name) const;
  Strings all(std::string_view name) const;
  // Content-Type in lower case, without its parameters.
  std::string media_type() const;
  // Control characters become spaces, so no value can start a header of its own.
  void write(std::string& out) const;

 private:
  std::vector<std::pair<std::string, std::string>> fields_;
};

// Why a message could not be read, with the status that says so.
struct HttpFault {
  int status;
  std::string detail;
};

struct Request {
  std::string method;
  std::string target;
  Headers headers;
  Bytes body;
  IpAddress peer;
  bool encrypted = false;
  // When set, the rest holds as much as was read, and the answer should be this refusal.
  std::optional<HttpFault> fault;

  std::string_view path() const { return std::string_view(target).substr(0, target.find('?')); }
  std::string_view query() const;
  Bytes serialize() const;
};

struct Response {
  int status = 200;
  Headers headers;
  Bytes body;

  static Response of(int status, std::string_view media_type, Bytes body);
  Bytes serialize(bool with_body, bool keep_alive) const;
};

}  // namespace cairn::net
