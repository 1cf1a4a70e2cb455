#pragma once

#include <mutex>

#include "crypto/block_cipher.h"

namespace cairn::api {

// Anti-replay nonces in fixed memory, with no disk. A nonce is a counter, encrypted under a key
// that lasts as long as the process. One bit for each of the latest says whether it is still good.
class Nonces {
 public:
  explicit Nonces(size_t window = size_t{1} << 22) : unused_(window) {}

  std::string issue();
  // True once for each nonce within the window. `nonce` is decoded.
  bool redeem(ByteView nonce);

 private:
  std::mutex mutex_;
  crypto::BlockCipher cipher_;
  std::vector<bool> unused_;
  uint64_t next_ = 0;
};

}  // namespace cairn::api
