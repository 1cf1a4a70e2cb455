#pragma once

#include "base/ip.h"
#include "crypto/der.h"

namespace cairn::x509 {

// The subjectAltName extension. Nothing here checks that a DNS name is well formed.
struct AltNames {
  Strings dns;
  std::vector<IpAddress> ips;
  Strings others;  // Described for messages, and never encoded.

  static AltNames parse(ByteView der);
  Bytes encode() const;
  size_t size() const { return dns.size() + ips.size() + others.size(); }
  bool operator==(const AltNames&) const = default;
};

// The parts of a distinguished name that Cairn writes. Empty ones are left out.
struct Subject {
  static constexpr size_t max_common_name = 64;  // RFC 5280, ub-common-name

  std::string country;
  std::string province;
  std::string locality;
  std::string organization;
  std::string unit;
  std::string common_name;

  Bytes encode() const;
};

// Every common name in an encoded distinguished name.
Strings common_names(ByteView name);

}  // namespace cairn::x509
