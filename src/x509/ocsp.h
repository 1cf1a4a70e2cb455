#pragma once

// RFC 6960.
#include "x509/crl.h"

namespace cairn::x509 {

struct CertId {
  Bytes der;
  crypto::Digest digest;  // None for one that is unknown.
  Bytes name_hash;
  Bytes key_hash;
  Bytes serial;  // The INTEGER's content.

  bool is_under(ByteView issuer_name, const crypto::PublicKey& issuer_key) const;
};

// A signature on the request is passed over.
struct OcspRequest {
  static constexpr size_t max_size = 16384;
  static constexpr size_t max_certificates = 16;

  std::vector<CertId> certificates;
  Bytes nonce;  // The extension's whole value, or nothing.

  // Throws InputError.
  static OcspRequest parse(ByteView der);
};

struct OcspBody {
  struct Answer {
    Bytes cert_id;
    bool known;
    std::optional<Revoked> revoked;
  };
  std::vector<Answer> answers;
  Validity validity;
  Bytes nonce;

  Bytes encode(const crypto::PublicKey& responder) const;
};

enum class OcspFailure : uint8_t { malformed_request = 1, try_later = 3, unauthorized = 6 };

Bytes ocsp_response(OcspFailure failure);
// Around a signed OcspBody.
Bytes ocsp_response(ByteView basic_response);

}  // namespace cairn::x509
