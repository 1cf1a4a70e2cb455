#include "base/ip.h"

#include <arpa/inet.h>

#include <algorithm>
#include <array>

#include "base/encoding.h"
#include "base/error.h"

namespace cairn {

std::optional<IpAddress> IpAddress::parse(std::string_view text) {
  if (!std::ranges::all_of(text, is_visible)) return std::nullopt;
  const bool v6 = text.find(':') != std::string_view::npos;
  Bytes bytes(v6 ? 16 : 4, '\0');
  if (inet_pton(v6 ? AF_INET6 : AF_INET, std::string(text).c_str(), bytes.data()) != 1) {
    return std::nullopt;
  }
  return from_bytes(bytes);
}

std::optional<IpAddress> IpAddress::from_bytes(ByteView bytes) {
  if (bytes.size() != 4 && bytes.size() != 16) return std::nullopt;
  IpAddress address;
  address.bytes_ = bytes;
  return address;
}

bool IpAddress::is_loopback() const {
  const IpAddress plain = unmapped();
  return plain.is_v6() ? plain.bytes_ == Bytes(15, '\0') + '\1' : plain.bytes_[0] == 127;
}

IpAddress IpAddress::unmapped() const {
  constexpr ByteView prefix("\0\0\0\0\0\0\0\0\0\0\xff\xff", 12);
  IpAddress plain = *this;
  if (bytes_.starts_with(prefix)) plain.bytes_.erase(0, prefix.size());
  return plain;
}

IpAddress IpAddress::masked(size_t bits) const {
  IpAddress result = *this;
  for (char& octet : result.bytes_) {
    const size_t kept = std::min<size_t>(bits, 8);
    octet = static_cast<char>(static_cast<uint8_t>(octet) & (0xff00U >> kept));
    bits -= kept;
  }
  return result;
}

std::string IpAddress::text() const {
  std::array<char, INET6_ADDRSTRLEN> text{};
  return inet_ntop(is_v6() ? AF_INET6 : AF_INET, bytes_.data(), text.data(), text.size());
}

std::string IpAddress::url_host() const { return is_v6() ? cat('[', text(), ']') : text(); }

std::string IpAddress::reverse_name() const {
  Strings labels;
  if (is_v6()) {
    for (const char digit : to_hex(bytes_)) labels.emplace_back(1, digit);
  } else {
    labels = split(text(), '.');
  }
  std::ranges::reverse(labels);
  return cat(join(labels, "."), is_v6() ? ".ip6.arpa" : ".in-addr.arpa");
}

Network Network::parse(std::string_view text) {
  const size_t slash = text.find('/');
  const auto base = IpAddress::parse(text.substr(0, slash));
  const auto width = static_cast<int64_t>(base ? base->bytes().size() * 8 : 0);
  const auto bits = slash == std::string_view::npos ? width : parse_number(text.substr(slash + 1));
  if (!base || !bits || *bits > width) {
    throw InputError(cat(quote(text), " is not a network such as \"10.0.0.0/8\""));
  }
  if (base->unmapped() != *base)
    throw InputError(cat(quote(text), " would match nothing; write it as an IPv4 network"));
  Network network;
  network.bits_ = static_cast<size_t>(*bits);
  network.base_ = base->masked(network.bits_);
  if (network.base_ != *base) {
    throw InputError(cat(quote(text), " has bits set past its prefix; the network is \"",
                         network.base_.text(), '/', *bits, '"'));
  }
  return network;
}

bool Network::contains(const IpAddress& address) const { return address.masked(bits_) == base_; }

Bytes Network::with_mask() const {
  return base_.bytes() +
         IpAddress::from_bytes(Bytes(base_.bytes().size(), '\xff')).value().masked(bits_).bytes();
}

bool in_any(const std::vector<Network>& networks, const IpAddress& address) {
  return std::ranges::any_of(networks, [&](const Network& each) { return each.contains(address); });
}

Endpoint Endpoint::parse(std::string_view text, uint16_t default_port) {
  if (const auto bare = IpAddress::parse(text); bare && default_port != 0) {
    return {*bare, default_port};
  }
  const size_t colon = text.rfind(':');
  std::string_view host = text.substr(0, colon);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  const auto address = IpAddress::parse(host);
  const auto port = parse_number(text.substr(colon + 1));
  if (!address || address->is_v6() != bracketed || !port || *port < 1 || *port > 65535) {
    throw InputError(cat(
        quote(text), R"( is not an IP address and port such as "127.0.0.1:8443" or "[::1]:8443")"));
  }
  return {*address, static_cast<uint16_t>(*port)};
}

}  // namespace cairn
