#pragma once

#include "base/ip.h"
#include "crypto/digest.h"

namespace cairn::net {

struct TsigKey {
  std::string name;
  std::string algorithm;  // "hmac-sha256", "hmac-sha384" or "hmac-sha512".
  Bytes secret;

  // Throws InputError.
  crypto::Digest digest() const;
};

struct TextUpdate {
  std::string zone;
  std::string name;
  std::string value;
  bool add;  // Otherwise it is deleted. Other records of the name are left alone.
};

// Sends an RFC 2136 update over TCP, signed as in RFC 8945, and blocks until it is answered. Only
// the answer's status is read, so look the record up to be sure. Throws std::runtime_error.
void send_update(const std::vector<IpAddress>& addresses, uint16_t port, const TsigKey& key,
                 const TextUpdate& update);

}  // namespace cairn::net
