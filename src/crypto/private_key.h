#pragma once

#include <functional>

#include "crypto/public_key.h"

namespace cairn::crypto {

// Signs with a key, wherever that is kept.
class Signer {
 public:
  virtual ~Signer() = default;
  virtual const PublicKey& public_key() const = 0;
  virtual Bytes sign(ByteView message, const Scheme& scheme) const = 0;
};

// A key in this process's memory. Cheap to copy, and safe to use from several threads.
class PrivateKey : public Signer {
 public:
  static PrivateKey generate(std::string_view key_type);
  // A key file's content: PEM or DER; PKCS#8, SEC1 or PKCS#1. `passphrase` is called only for an
  // encrypted key. Throws InputError.
  static PrivateKey parse(ByteView content, const std::function<std::string()>& passphrase = {});

  const PublicKey& public_key() const override { return public_; }
  Bytes sign(ByteView message, const Scheme& scheme) const override;
  Secret decapsulate(ByteView ciphertext) const;
  // PKCS#8, not encrypted.
  Secret pem() const;
  evp_pkey_st* native_key() const { return key_.get(); }

 private:
  explicit PrivateKey(std::shared_ptr<evp_pkey_st> key, const Algorithm* made_as = nullptr);

  std::shared_ptr<evp_pkey_st> key_;
  PublicKey public_;
};

}  // namespace cairn::crypto
