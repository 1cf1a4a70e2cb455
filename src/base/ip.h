#pragma once

#include <compare>

#include "base/text.h"

namespace cairn {

class IpAddress {
 public:
  IpAddress() = default;  // 0.0.0.0
  static std::optional<IpAddress> parse(std::string_view text);
  static std::optional<IpAddress> from_bytes(ByteView bytes);

  const Bytes& bytes() const { return bytes_; }
  bool is_v6() const { return bytes_.size() == 16; }
  bool is_loopback() const;
  // The IPv4 address behind ::ffff:a.b.c.d; any other address as it is.
  IpAddress unmapped() const;
  // All but the first `bits` cleared.
  IpAddress masked(size_t bits) const;

  std::string text() const;      // RFC 5952
  std::string url_host() const;  // IPv6 in brackets
  std::string reverse_name() const;

  bool operator==(const IpAddress&) const = default;

 private:
  Bytes bytes_ = Bytes(4, '\0');
};

class Network {
 public:
  // CIDR, or one address. Throws InputError.
  static Network parse(std::string_view text);
  bool contains(const IpAddress& address) const;
  // The address, then the mask.
  Bytes with_mask() const;

 private:
  IpAddress base_;
  size_t bits_ = 0;
};

bool in_any(const std::vector<Network>& networks, const IpAddress& address);

struct Endpoint {
  IpAddress address;
  uint16_t port = 0;

  // "192.0.2.1:53" or "[2001:db8::1]:53". The port may be left out if there is a default.
  static Endpoint parse(std::string_view text, uint16_t default_port = 0);
  std::string text() const { return cat(address.url_host(), ':', port); }
};

}  // namespace cairn
