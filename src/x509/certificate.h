#pragma once

#include "base/time.h"
#include "crypto/private_key.h"
#include "x509/extensions.h"

namespace cairn::x509 {

struct Validity {
  Time not_before;
  Time not_after;
  bool operator==(const Validity&) const = default;
};

// A TBSCertificate. Names and the key stay encoded, so they are copied byte for byte.
struct CertificateBody {
  Bytes serial;  // The magnitude.
  Bytes signature_algorithm;
  Bytes issuer;
  Validity validity;
  Bytes subject;
  Bytes spki;
  Extensions extensions;

  static CertificateBody parse(ByteView der);
  Bytes encode() const;
};

// Parsing checks the structure alone: not the signature, the dates or the key.
struct Certificate : CertificateBody {
  Bytes der;

  static Certificate parse(ByteView der);
  // Every certificate of a PEM text, in order. None is an InputError.
  static std::vector<Certificate> parse_pem(std::string_view text);

  std::string pem() const;
  // Its common name, for messages.
  std::string title() const { return join(common_names(subject)); }
  // As RFC 9773 4.1 names it. Empty without an authority key identifier.
  std::string renewal_id() const;
  // SHA-256, in lower-case hexadecimal.
  std::string hash() const;
  // The same, as `openssl x509 -fingerprint` prints it.
  std::string fingerprint() const;
  // Its subjectKeyIdentifier, or the one that Cairn would have given it.
  Bytes key_id() const;
  bool is_signed_by(const Certificate& parent) const;
};

// RFC 7093 method 1.
Bytes key_id_of(const crypto::PublicKey& key);
// 16 bytes, positive, with 126 random bits.
Bytes random_serial();
Bytes encode_time(Time time);
// A serial or a hash as people paste it, in lower case and without colons or "0x". Not checked.
std::string canonical_hex(std::string_view text);

}  // namespace cairn::x509
