#pragma once

#include "crypto/private_key.h"
#include "x509/extensions.h"

namespace cairn::x509 {

// A PKCS#10 request.
struct Csr {
  crypto::PublicKey key;
  Strings common_names;
  AltNames names;
  Bytes subject;
  Extensions extensions;
  Strings other_attributes;  // Their OIDs.
  crypto::Scheme scheme;     // Of its signature.

  // Also verifies the signature. Throws InputError.
  static Csr parse(ByteView der);
};

Bytes make_csr(const Subject& subject, const Extensions& extensions, const crypto::Signer& key);
inline Bytes make_csr(const Subject& subject, const AltNames& names, const crypto::Signer& key) {
  return make_csr(subject, Extensions{alt_names(names, false)}, key);
}

}  // namespace cairn::x509
