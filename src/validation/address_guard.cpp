#include "validation/address_guard.h"

namespace cairn::validation {
namespace {

struct Range {
  Network network;
  const char* kind;
};

const char* forbidden_kind(const IpAddress& address) {
  static const std::vector<Range> ranges{
      {Network::parse("0.0.0.0/8"), "unspecified"},
      {Network::parse("::/96"), "unspecified"},
      {Network::parse("169.254.0.0/16"), "link-local"},
      {Network::parse("fe80::/10"), "link-local"},
      {Network::parse("224.0.0.0/4"), "multicast"},
      {Network::parse("ff00::/8"), "multicast"},
      {Network::parse("240.0.0.0/4"), "reserved"},
      {Network::parse("fd00:ec2::254"), "a cloud's metadata service"},
  };
  for (const Range& range : ranges) {
    if (range.network.contains(address)) return range.kind;
  }
  return nullptr;
}

// NAT64 and 6to4 addresses lead to the IPv4 address inside them.
std::optional<IpAddress> carried_address(const IpAddress& address) {
  static const Network nat64 = Network::parse("64:ff9b::/96");
  static const Network six_to_four = Network::parse("2002::/16");
  if (nat64.contains(address)) return IpAddress::from_bytes(address.bytes().substr(12));
  if (six_to_four.contains(address)) return IpAddress::from_bytes(address.bytes().substr(2, 4));
  return std::nullopt;
}

}  // namespace

std::string AddressGuard::objection(const IpAddress& address) const {
  const IpAddress plain = address.unmapped();
  if (!allowed.empty())
    return in_any(allowed, plain) ? "" : "it is outside validation.allow_networks";
  if (plain.is_loopback())
    return loopback ? "" : "it is loopback, and validation.allow_networks does not list it";
  if (const auto carried = carried_address(plain)) return AddressGuard().objection(*carried);
  const char* kind = forbidden_kind(plain);
  return kind == nullptr ? "" : cat("it is ", kind);
}

}  // namespace cairn::validation
