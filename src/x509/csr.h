#pragma once

#include "crypto/private_key.h"
#include "x509/names.h"

namespace cairn::x509 {

// What Cairn reads of a PKCS#10 request. Other attributes and extensions are passed over.
struct Csr {
  crypto::PublicKey key;
  Strings common_names;
  AltNames names;

  // Also verifies the signature. Throws InputError.
  static Csr parse(ByteView der);
};

Bytes make_csr(const Subject& subject, const AltNames& names, const crypto::Signer& key);

}  // namespace cairn::x509
