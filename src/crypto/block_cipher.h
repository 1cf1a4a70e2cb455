#pragma once

#include <memory>

#include "base/text.h"

namespace cairn::crypto {

// AES on single blocks under a fresh random key: a secret permutation. Not thread-safe.
class BlockCipher {
 public:
  static constexpr size_t block_size = 16;

  BlockCipher();
  ~BlockCipher();
  Bytes encrypt(ByteView block);
  Bytes decrypt(ByteView block);

 private:
  struct Direction;
  std::unique_ptr<Direction> forward_;
  std::unique_ptr<Direction> backward_;
};

}  // namespace cairn::crypto
