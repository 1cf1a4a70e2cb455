#include "crypto/block_cipher.h"

#include "crypto/openssl.h"

namespace cairn::crypto {

struct BlockCipher::Direction {
  Direction(ByteView key, bool encrypting) {
    require(context && EVP_CipherInit_ex2(context.get(), EVP_aes_256_ecb(), as_octets(key), nullptr,
                                          encrypting ? 1 : 0, nullptr) == 1,
            "set up AES");
    EVP_CIPHER_CTX_set_padding(context.get(), 0);
  }

  Bytes apply(ByteView block) const {
    Bytes out(block_size, '\0');
    int size = 0;
    require(
        block.size() == block_size && EVP_CipherUpdate(context.get(), writable_octets(out), &size,
                                                       as_octets(block), block_size) == 1,
        "run AES");
    return out;
  }

  Handle<EVP_CIPHER_CTX, EVP_CIPHER_CTX_free> context{EVP_CIPHER_CTX_new()};
};

BlockCipher::BlockCipher() {
  const Secret key(random_bytes(32));
  forward_ = std::make_unique<Direction>(key.view(), true);
  backward_ = std::make_unique<Direction>(key.view(), false);
}

BlockCipher::~BlockCipher() = default;
Bytes BlockCipher::encrypt(ByteView block) { return forward_->apply(block); }
Bytes BlockCipher::decrypt(ByteView block) { return backward_->apply(block); }

}  // namespace cairn::crypto
