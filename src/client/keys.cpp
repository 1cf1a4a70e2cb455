#include "client/keys.h"

#include <array>

#include "acme/proof.h"
#include "base/file.h"
#include "client/errors.h"
#include "crypto/signature.h"
#include "jose/jwk.h"

namespace cairn {
namespace client {
namespace {

using crypto::Digest;
using crypto::Family;

struct SchemeRow {
  std::string_view name;
  crypto::Scheme scheme;
};

// In the order of SignatureScheme.
constexpr auto schemes = std::to_array<SchemeRow>({{"pure", {}},
                                                   {"ecdsa-sha256", {Digest::sha256}},
                                                   {"ecdsa-sha384", {Digest::sha384}},
                                                   {"ecdsa-sha512", {Digest::sha512}},
                                                   {"rsa-pkcs1-sha256", {Digest::sha256}},
                                                   {"rsa-pss-sha256", {Digest::sha256, true}}});

SignatureScheme to_public(const crypto::Scheme& scheme, Family family) {
  using enum SignatureScheme;
  if (family == Family::rsa) return scheme.pss ? rsa_pss_sha256 : rsa_pkcs1_sha256;
  if (family != Family::ec) return pure;
  if (scheme.digest == Digest::sha256) return ecdsa_sha256;
  return scheme.digest == Digest::sha384 ? ecdsa_sha384 : ecdsa_sha512;
}

crypto::PublicKey public_key_of(const KeyHolder& holder) {
  const Bytes spki = holder.public_key();
  return failing_as(
      Kind::local, [&] { return crypto::PublicKey::from_spki(spki); },
      "the key holder's public key is unusable: ");
}

}  // namespace

const KeyHolder& given(const std::shared_ptr<const KeyHolder>& key) {
  if (!key) throw Error(Kind::invalid_argument, "the key is null");
  return *key;
}

Json jwk_of(const HeldKey& key) {
  return failing_as(Kind::invalid_argument, [&] { return jose::to_jwk(key.public_key()); });
}

crypto::Scheme to_scheme(SignatureScheme scheme) {
  return schemes.at(static_cast<size_t>(scheme)).scheme;
}
std::string_view name_of(SignatureScheme scheme) {
  return schemes.at(static_cast<size_t>(scheme)).name;
}

HeldKey::HeldKey(const KeyHolder& holder)
    : holder_(holder),
      in_memory_(dynamic_cast<const Key*>(&holder)),
      public_(in_memory_ != nullptr ? in_memory_->state().key.public_key()
                                    : public_key_of(holder)) {}

Bytes HeldKey::sign(ByteView message, const crypto::Scheme& scheme) const {
  if (in_memory_ != nullptr)
    return failing_as(Kind::local, [&] { return in_memory_->state().key.sign(message, scheme); });
  const Family family = public_.algorithm().family;
  Bytes signature = holder_.sign(message, to_public(scheme, family));
  if (public_.verify(message, signature, scheme)) return signature;
  crypto::Scheme other = scheme;
  other.der = !scheme.der;
  if (family != Family::ec || !public_.verify(message, signature, other)) {
    throw Error(Kind::local, "the key holder's signature does not verify under its public key");
  }
  return scheme.der ? crypto::ecdsa_to_der(signature)
                    : crypto::ecdsa_from_der(signature, public_.signature_size());
}

}  // namespace client

using client::failing_as;
using client::Kind;

std::string KeyHolder::sign(std::string_view /*message*/, SignatureScheme /*scheme*/) const {
  throw Error(Kind::local, "this key holder cannot sign");
}
std::string KeyHolder::decapsulate(std::string_view /*ciphertext*/) const {
  throw Error(Kind::local, "this key holder cannot decapsulate");
}

std::string KeyHolder::kem_proof(std::string_view ciphertext, std::string_view info,
                                 std::string_view order_hash) const {
  const crypto::Secret secret(decapsulate(ciphertext));
  // pk-01 5.2
  if (secret.view().size() != 32 ||
      crypto::equal_in_constant_time(secret.view(), Bytes(32, '\0'))) {
    throw Error(Kind::local, "decapsulation gave no usable secret, so no proof was sent");
  }
  return acme::kem_proof(info, secret.view(), order_hash);
}

Key Key::generate(std::string_view type) {
  return Key(failing_as(Kind::invalid_argument, [&] {
    return std::make_shared<State>(State{crypto::PrivateKey::generate(type)});
  }));
}

Key Key::parse(std::string_view content, const Passphrase& passphrase) {
  return Key(failing_as(Kind::local, [&] {
    return std::make_shared<State>(State{crypto::PrivateKey::parse(content, passphrase)});
  }));
}

Key Key::load(const std::string& path, const Passphrase& passphrase) {
  const crypto::Secret content(failing_as(Kind::local, [&] { return read_file(path); }));
  try {
    return parse(content.view(), passphrase);
  } catch (const Error& error) {
    throw Error(error.kind(), cat(path, ": ", error.what()));
  }
}

std::string Key::pem() const { return std::string(state_->key.pem().view()); }
std::string Key::public_key() const { return state_->key.public_key().spki(); }

std::string Key::sign(std::string_view message, SignatureScheme scheme) const {
  return failing_as(Kind::local,
                    [&] { return state_->key.sign(message, client::to_scheme(scheme)); });
}

std::string Key::decapsulate(std::string_view ciphertext) const {
  return failing_as(Kind::local, [&] { return Bytes(state_->key.decapsulate(ciphertext).view()); });
}

}  // namespace cairn
