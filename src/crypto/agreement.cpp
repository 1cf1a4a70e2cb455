#include "crypto/agreement.h"

#include <openssl/core_names.h>
#include <openssl/x509.h>

#include <array>

#include "crypto/openssl.h"

namespace cairn::crypto {

Secret agree(const PrivateKey& own_key, const PublicKey& peer, std::string_view label,
             size_t length) {
  if (peer.algorithm().family != Family::ec || peer.key_type() != own_key.public_key().key_type())
    throw KeyError("ECDH needs two keys on the same one of P-256, P-384 and P-521");
  const unsigned char* next = as_octets(peer.spki());
  const auto other = own(d2i_PUBKEY(nullptr, &next, static_cast<long>(peer.spki().size())));

  std::string kdf = OSSL_KDF_NAME_X963KDF;
  std::string digest = EVP_MD_get0_name(native(peer.algorithm().digest));
  std::string info(label);
  const std::array parameters{
      OSSL_PARAM_construct_utf8_string(OSSL_EXCHANGE_PARAM_KDF_TYPE, kdf.data(), 0),
      OSSL_PARAM_construct_utf8_string(OSSL_EXCHANGE_PARAM_KDF_DIGEST, digest.data(), 0),
      OSSL_PARAM_construct_size_t(OSSL_EXCHANGE_PARAM_KDF_OUTLEN, &length),
      OSSL_PARAM_construct_octet_string(OSSL_EXCHANGE_PARAM_KDF_UKM, info.data(), info.size()),
      OSSL_PARAM_construct_end()};
  const KeyContext context = context_of(own_key.native_key());
  Secret secret(Bytes(length, '\0'));
  require(other && EVP_PKEY_derive_init_ex(context.get(), parameters.data()) == 1 &&
              EVP_PKEY_derive_set_peer(context.get(), other.get()) == 1 &&
              EVP_PKEY_derive(context.get(), secret.data(), &length) == 1,
          "agree on a key");
  return secret;
}

}  // namespace cairn::crypto
