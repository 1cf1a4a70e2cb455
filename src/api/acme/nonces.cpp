#include "api/acme/nonces.h"

#include "base/encoding.h"
#include "crypto/der.h"

namespace cairn::api {

using crypto::BlockCipher;

std::string LocalNonces::issue() {
  const std::lock_guard lock(mutex_);
  unused_[next_ % unused_.size()] = true;
  return to_base64url(cipher_.encrypt(der::big_endian(next_++, BlockCipher::block_size)));
}

bool LocalNonces::redeem(ByteView nonce) {
  if (nonce.size() != BlockCipher::block_size) return false;
  const std::lock_guard lock(mutex_);
  // A guess decrypts to 128 random bits, of which all but the window's must be right.
  const Bytes block = cipher_.decrypt(nonce);
  const ByteView digits = der::without_leading_zeros(block);
  if (digits.size() > sizeof(uint64_t)) return false;
  const uint64_t number = der::from_big_endian(digits);
  if (number >= next_ || next_ - number > unused_.size() || !unused_[number % unused_.size()])
    return false;
  unused_[number % unused_.size()] = false;
  return true;
}

}  // namespace cairn::api
