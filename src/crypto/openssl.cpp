#include "crypto/openssl.h"

#include <openssl/err.h>

#include <array>
#include <stdexcept>

namespace cairn::crypto {

std::string take_error() {
  const char* reason = ERR_reason_error_string(ERR_get_error());
  ERR_clear_error();
  return reason == nullptr ? "no reason given" : reason;
}

void require(bool succeeded, std::string_view action) {
  if (!succeeded) throw std::runtime_error(cat("OpenSSL could not ", action, ": ", take_error()));
}

const EVP_MD* native(Digest digest) {
  using Fetched = Handle<EVP_MD, EVP_MD_free>;
  const auto fetch = [](const char* name) { return Fetched(EVP_MD_fetch(nullptr, name, nullptr)); };
  static const std::array digests{Fetched(), fetch("SHA256"), fetch("SHA384"), fetch("SHA512"),
                                  fetch("SHA1")};
  return digests.at(static_cast<size_t>(digest)).get();
}

std::shared_ptr<EVP_PKEY> own(EVP_PKEY* key) { return {key, EVP_PKEY_free}; }

KeyContext context_of(EVP_PKEY* key) {
  KeyContext context(EVP_PKEY_CTX_new_from_pkey(nullptr, key, nullptr));
  require(context != nullptr, "use a key");
  return context;
}

Number to_number(ByteView big_endian) {
  Number number(BN_bin2bn(as_octets(big_endian), static_cast<int>(big_endian.size()), nullptr));
  require(number != nullptr, "read a number");
  return number;
}

Bytes from_number(const BIGNUM* number) {
  Bytes bytes(static_cast<size_t>(BN_num_bytes(number)), '\0');
  BN_bn2bin(number, writable_octets(bytes));
  return bytes;
}

}  // namespace cairn::crypto
