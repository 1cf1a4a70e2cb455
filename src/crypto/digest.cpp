#include "crypto/digest.h"

#include <openssl/core_names.h>
#include <openssl/hmac.h>
#include <openssl/kdf.h>
#include <openssl/rand.h>

#include <array>
#include <fstream>

#include "base/file.h"
#include "crypto/openssl.h"

namespace cairn::crypto {

Secret::~Secret() { OPENSSL_cleanse(bytes_.data(), bytes_.size()); }

Bytes hash(Digest digest, ByteView data) {
  Bytes out(static_cast<size_t>(EVP_MD_get_size(native(digest))), '\0');
  require(EVP_Digest(data.data(), data.size(), writable_octets(out), nullptr, native(digest),
                     nullptr) == 1,
          "hash");
  return out;
}

Bytes sha256_of_file(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  const Handle<EVP_MD_CTX, EVP_MD_CTX_free> context(EVP_MD_CTX_new());
  require(context && EVP_DigestInit(context.get(), native(Digest::sha256)) == 1, "hash");
  for (Bytes part(65536, '\0'); file.read(part.data(), std::ssize(part)).gcount() > 0;) {
    require(EVP_DigestUpdate(context.get(), part.data(), static_cast<size_t>(file.gcount())) == 1,
            "hash");
  }
  if (!file.eof()) throw_file_error("read", path);
  Bytes out(32, '\0');
  require(EVP_DigestFinal(context.get(), writable_octets(out), nullptr) == 1, "hash");
  return out;
}

Bytes hmac(Digest digest, ByteView key, ByteView data) {
  Bytes out(static_cast<size_t>(EVP_MD_get_size(native(digest))), '\0');
  require(HMAC(native(digest), key.data(), static_cast<int>(key.size()), as_octets(data),
               data.size(), writable_octets(out), nullptr) != nullptr,
          "compute a MAC");
  return out;
}

Secret hkdf_sha256(ByteView secret, std::string_view info) {
  static const Handle<EVP_KDF, EVP_KDF_free> kdf(EVP_KDF_fetch(nullptr, "HKDF", nullptr));
  const Handle<EVP_KDF_CTX, EVP_KDF_CTX_free> context(EVP_KDF_CTX_new(kdf.get()));
  std::string digest = "SHA256";
  std::string label(info);
  Secret input{Bytes(secret)};
  const std::array parameters{
      OSSL_PARAM_construct_utf8_string(OSSL_KDF_PARAM_DIGEST, digest.data(), 0),
      OSSL_PARAM_construct_octet_string(OSSL_KDF_PARAM_KEY, input.data(), secret.size()),
      OSSL_PARAM_construct_octet_string(OSSL_KDF_PARAM_INFO, label.data(), label.size()),
      OSSL_PARAM_construct_end()};
  Secret out(Bytes(32, '\0'));
  require(context && EVP_KDF_derive(context.get(), out.data(), 32, parameters.data()) == 1,
          "derive a key");
  return out;
}

bool equal_in_constant_time(ByteView a, ByteView b) {
  return a.size() == b.size() && CRYPTO_memcmp(a.data(), b.data(), a.size()) == 0;
}

Bytes random_bytes(size_t count) {
  Bytes out(count, '\0');
  require(RAND_bytes(writable_octets(out), static_cast<int>(count)) == 1, "draw random bytes");
  return out;
}

}  // namespace cairn::crypto
