#pragma once

#include "crypto/private_key.h"

namespace cairn::x509 {

// The envelope that certificates, CSRs and CRLs share. It holds views of its input.
struct Signed {
  ByteView body;
  ByteView algorithm;
  ByteView signature;

  static Signed parse(ByteView der);
  // Throws InputError for an algorithm that is unknown, weak or not the key's.
  bool verify(const crypto::PublicKey& key) const;
  crypto::Scheme scheme(const crypto::PublicKey& key) const;
};

// The AlgorithmIdentifier of the signatures that Cairn makes with this key.
Bytes signature_algorithm(const crypto::PublicKey& key);
// None for an OID that is not a known digest's.
crypto::Digest digest_of(std::string_view oid);
// Puts `body` in the envelope.
Bytes sign(ByteView body, const crypto::Signer& signer);

}  // namespace cairn::x509
