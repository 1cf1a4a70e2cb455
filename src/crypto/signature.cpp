#include "crypto/signature.h"

#include <openssl/err.h>
#include <openssl/rsa.h>

#include "base/error.h"
#include "crypto/der.h"
#include "crypto/openssl.h"

namespace cairn::crypto {
namespace {

using DigestContext = Handle<EVP_MD_CTX, EVP_MD_CTX_free>;

// Null when the scheme does not suit the key.
DigestContext begin(decltype(EVP_DigestSignInit)* init, EVP_PKEY* key, const Scheme& scheme) {
  DigestContext context(EVP_MD_CTX_new());
  require(context != nullptr, "start a signature");
  EVP_MD_CTX_set_flags(context.get(), EVP_MD_CTX_FLAG_FINALISE);  // Used once, so never copied.
  EVP_PKEY_CTX* options = nullptr;
  if (init(context.get(), &options, native(scheme.digest), nullptr, key) != 1) return nullptr;
  if (scheme.pss && (EVP_PKEY_CTX_set_rsa_padding(options, RSA_PKCS1_PSS_PADDING) != 1 ||
                     EVP_PKEY_CTX_set_rsa_pss_saltlen(options, scheme.salt_size) != 1)) {
    return nullptr;
  }
  return context;
}

}  // namespace

Bytes sign_natively(EVP_PKEY* key, ByteView message, const Scheme& scheme) {
  const DigestContext context = begin(EVP_DigestSignInit, key, scheme);
  auto size = static_cast<size_t>(EVP_PKEY_get_size(key));
  Bytes signature(size, '\0');
  require(context && EVP_DigestSign(context.get(), writable_octets(signature), &size,
                                    as_octets(message), message.size()) == 1,
          "sign");
  signature.resize(size);
  return signature;
}

bool verify_natively(EVP_PKEY* key, ByteView message, ByteView signature, const Scheme& scheme) {
  const DigestContext context = begin(EVP_DigestVerifyInit, key, scheme);
  const bool good =
      context && EVP_DigestVerify(context.get(), as_octets(signature), signature.size(),
                                  as_octets(message), message.size()) == 1;
  if (!good) ERR_clear_error();
  return good;
}

Bytes ecdsa_to_der(ByteView side_by_side) {
  const size_t half = side_by_side.size() / 2;
  return der::sequence(der::unsigned_integer(side_by_side.substr(0, half)),
                       der::unsigned_integer(side_by_side.substr(half)));
}

Bytes ecdsa_from_der(ByteView der, size_t size) {
  der::Reader numbers = der::open(der);
  Bytes out;
  for (int i = 0; i < 2; ++i) {
    const ByteView number = numbers.unsigned_integer();
    if (number.size() > size / 2)
      throw InputError("the ECDSA signature is too large for the curve");
    out.append((size / 2) - number.size(), '\0').append(number);
  }
  numbers.finish();
  return out;
}

}  // namespace cairn::crypto
