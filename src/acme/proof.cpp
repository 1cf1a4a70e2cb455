#include "acme/proof.h"

namespace cairn::acme {

using crypto::Family;

bool dialect_takes(std::string_view dialect, const crypto::Algorithm& algorithm) {
  return dialect == pop_01 || algorithm.name != "p521";
}

std::string registry_name(const crypto::Algorithm& algorithm) {
  if (algorithm.family == Family::rsa) return "RSASSA-PSS";
  if (algorithm.family != Family::ec) return algorithm.standard_name;
  return cat("ECDSA-SHA-", algorithm.name == "p521" ? "512" : algorithm.name.substr(1));
}

Bytes message_to_sign(std::string_view dialect, ByteView nonce, ByteView order_hash) {
  return cat("ACME-", dialect, "-sig v1:", nonce, order_hash);
}

crypto::Scheme proof_scheme(const crypto::Algorithm& algorithm) {
  return {.digest = algorithm.digest, .pss = algorithm.family == Family::rsa};
}

std::string kem_info(std::string_view dialect) { return cat("ACME-", dialect, "-KEM v1"); }

Bytes kem_proof(std::string_view info, ByteView shared_secret, ByteView order_hash) {
  const crypto::Secret mac_key = crypto::hkdf_sha256(shared_secret, info);
  return crypto::hmac(crypto::Digest::sha256, mac_key.view(), order_hash);
}

size_t proof_size(const crypto::PublicKey& key) {
  return key.algorithm().signs() ? key.signature_size() : 32;
}

ProofMaterial make_proof_material(std::string_view dialect, const crypto::PublicKey& key,
                                  ByteView order_hash) {
  if (key.algorithm().signs()) return {.nonce = crypto::random_bytes(pop_nonce_size)};
  crypto::Encapsulation sealed = key.encapsulate();
  const crypto::Secret expected(
      kem_proof(kem_info(dialect), sealed.shared_secret.view(), order_hash));
  return {.ciphertext = std::move(sealed.ciphertext),
          .expected_hash = crypto::sha256(expected.view())};
}

bool verify_proof(std::string_view dialect, const crypto::PublicKey& key, ByteView order_hash,
                  const ProofMaterial& material, ByteView proof) {
  if (!key.algorithm().signs())
    return crypto::equal_in_constant_time(crypto::sha256(proof), material.expected_hash);
  return material.nonce.size() == pop_nonce_size &&
         key.verify(message_to_sign(dialect, material.nonce, order_hash), proof,
                    proof_scheme(key.algorithm()));
}

}  // namespace cairn::acme
