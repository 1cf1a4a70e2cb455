#pragma once

#include "base/json.h"
#include "crypto/public_key.h"

namespace cairn::jose {

// Throws KeyError for a key that is unsupported, invalid or private.
crypto::PublicKey from_jwk(const Json& jwk);
// The required members alone, in the order that RFC 7638 hashes them.
Json to_jwk(const crypto::PublicKey& key);
std::string thumbprint(const crypto::PublicKey& key);

}  // namespace cairn::jose
