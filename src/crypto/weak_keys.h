#pragma once

#include "crypto/public_key.h"

namespace cairn::crypto {

// Throws KeyError for an RSA key that is known to be easy to factor: one with a small factor, with
// primes that lie close together, or from the generator behind ROCA (CVE-2017-15361).
void check_strength(const PublicKey& key);

}  // namespace cairn::crypto
