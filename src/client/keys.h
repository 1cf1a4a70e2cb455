#pragma once

#include "base/json.h"
#include "cairn/key.h"
#include "crypto/private_key.h"

namespace cairn {

struct Key::State {
  crypto::PrivateKey key;
};

namespace client {

// A key holder, as the layers beneath see keys. The holder must outlive it.
class HeldKey : public crypto::Signer {
 public:
  explicit HeldKey(const KeyHolder& holder);

  const crypto::PublicKey& public_key() const override { return public_; }
  Bytes sign(ByteView message, const crypto::Scheme& scheme) const override;

 private:
  const KeyHolder& holder_;
  const Key* in_memory_;
  crypto::PublicKey public_;
};

// Stands for a key of which only the public half is at hand.
class BareKey : public KeyHolder {
 public:
  explicit BareKey(Bytes spki) : spki_(std::move(spki)) {}
  std::string public_key() const override { return spki_; }

 private:
  Bytes spki_;
};

// For an account key. These throw an `invalid_argument` Error.
const KeyHolder& given(const std::shared_ptr<const KeyHolder>& key);
Json jwk_of(const HeldKey& key);

crypto::Scheme to_scheme(SignatureScheme scheme);
// As a key command gets it: "ecdsa-sha256".
std::string_view name_of(SignatureScheme scheme);

}  // namespace client
}  // namespace cairn
