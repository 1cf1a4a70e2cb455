#pragma once

#include "base/json.h"
#include "crypto/private_key.h"

namespace cairn::jose {

// The values of "alg" that sign with a key pair.
Strings signature_algorithms();
bool can_sign_requests(const crypto::Algorithm& algorithm);

// A JWS in the one form that RFC 8555 6.2 allows. Parsing verifies nothing, and leaves "nonce",
// "url", "jwk" and "kid" to the caller.
struct Jws {
  Json header;
  std::string algorithm;
  Bytes payload;
  Bytes signature;
  std::string signing_input;

  static Jws parse(const Json& object);
  // The rest of `object`, given its header as it was read.
  static Jws with_header(Json header, const Json& object);

  // Whether "alg" is one for this key.
  bool suits(const crypto::PublicKey& key) const;
  bool verify(const crypto::PublicKey& key) const;
  bool uses_mac() const;
  bool verify_mac(ByteView secret) const;
};

// These add "alg" to the header.
Json sign(Json header, ByteView payload, const crypto::Signer& key);
Json sign_with_mac(Json header, ByteView payload, ByteView secret);

}  // namespace cairn::jose
