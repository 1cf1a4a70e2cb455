#pragma once

// Helpers for the source files that call OpenSSL. No other header includes this one.
#include <openssl/bn.h>
#include <openssl/evp.h>

#include "base/handle.h"
#include "crypto/digest.h"

namespace cairn::crypto {

using KeyContext = Handle<EVP_PKEY_CTX, EVP_PKEY_CTX_free>;
using Number = Handle<BIGNUM, BN_clear_free>;
using Bio = Handle<BIO, BIO_free>;

// The reason of this thread's oldest OpenSSL error. Empties the queue.
std::string take_error();
// For calls that no input can make fail. Throws std::runtime_error unless `succeeded`.
void require(bool succeeded, std::string_view action);

// Fetched once. Null for Digest::none.
const EVP_MD* native(Digest digest);
std::shared_ptr<EVP_PKEY> own(EVP_PKEY* key);
KeyContext context_of(EVP_PKEY* key);
Number to_number(ByteView big_endian);
Bytes from_number(const BIGNUM* number);

}  // namespace cairn::crypto
