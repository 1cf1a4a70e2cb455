#pragma once

#include "crypto/private_key.h"

namespace cairn::crypto {

// ECDH between two keys on one curve, then the KDF of SEC 1 3.6.1 with that curve's digest and with
// `label` as SharedInfo (draft-barnes-acme-04 5.6).
Secret agree(const PrivateKey& own_key, const PublicKey& peer, std::string_view label,
             size_t length);

}  // namespace cairn::crypto
