#pragma once

// The signing and verifying beneath PublicKey and PrivateKey.
#include "crypto/algorithms.h"

struct evp_pkey_st;

namespace cairn::crypto {

// ECDSA signatures are in DER here, whatever the scheme says.
Bytes sign_natively(evp_pkey_st* key, ByteView message, const Scheme& scheme);
bool verify_natively(evp_pkey_st* key, ByteView message, ByteView signature, const Scheme& scheme);

Bytes ecdsa_to_der(ByteView side_by_side);
// Throws InputError.
Bytes ecdsa_from_der(ByteView der, size_t size);

}  // namespace cairn::crypto
