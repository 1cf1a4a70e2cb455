#pragma once

#include "crypto/private_key.h"
#include "x509/extensions.h"

namespace cairn::x509 {

// What Cairn reads of a PKCS#10 request. Other attributes and extensions are passed over.
struct Csr {
  crypto::PublicKey key;
  Strings common_names;
  AltNames names;

  // Also verifies the signature. Throws InputError.
  static Csr parse(ByteView der);
};

Bytes make_csr(const Subject& subject, const Extensions& extensions, const crypto::Signer& key);
inline Bytes make_csr(const Subject& subject, const AltNames& names, const crypto::Signer& key) {
  return make_csr(subject, Extensions{alt_names(names, false)}, key);
}

}  // namespace cairn::x509
