#pragma once

#include <memory>

#include "base/error.h"
#include "crypto/algorithms.h"

struct evp_pkey_st;

namespace cairn::crypto {

// The key is readable, or nearly, but not one that Cairn takes.
class KeyError : public InputError {
 public:
  using InputError::InputError;
};

struct Encapsulation {
  Bytes ciphertext;
  Secret shared_secret;
};

// A well-formed key of an algorithm in the table. Each key has one accepted encoding, so equal keys
// have equal SPKIs. Cheap to copy, and safe to use from several threads.
class PublicKey {
 public:
  static constexpr size_t min_rsa_bits = 2048;
  static constexpr size_t max_rsa_bits = 8192;

  // These throw KeyError.
  static PublicKey from_spki(ByteView spki);
  static PublicKey from_raw(const Algorithm& algorithm, ByteView raw);
  static PublicKey from_rsa(ByteView modulus, ByteView exponent);

  const Algorithm& algorithm() const;
  std::string key_type() const;
  const Bytes& spki() const;
  // The content of subjectPublicKey.
  const Bytes& raw() const;
  // The SHA-256 of the SPKI, in hexadecimal.
  std::string fingerprint() const;
  // Empty, or 0, unless the key is RSA.
  ByteView rsa_modulus() const;
  ByteView rsa_exponent() const;
  size_t rsa_bits() const;
  // Of a signature that is not in DER.
  size_t signature_size() const;

  bool verify(ByteView message, ByteView signature, const Scheme& scheme) const;
  Encapsulation encapsulate() const;

  bool operator==(const PublicKey& other) const { return spki() == other.spki(); }

 private:
  struct Parts;
  explicit PublicKey(Parts parts);
  std::shared_ptr<const Parts> parts_;
};

}  // namespace cairn::crypto
