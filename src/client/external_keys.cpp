// Key holders whose key is not in this process.
#include "base/encoding.h"
#include "base/process.h"
#include "client/errors.h"
#include "client/keys.h"
#include "crypto/pkcs11.h"

namespace cairn {
namespace {

using client::failing_as;
using client::Kind;

class TokenHolder : public KeyHolder {
 public:
  explicit TokenHolder(std::shared_ptr<crypto::Signer> signer) : signer_(std::move(signer)) {}

  std::string public_key() const override { return signer_->public_key().spki(); }
  std::string sign(std::string_view message, SignatureScheme scheme) const override {
    return failing_as(Kind::local,
                      [&] { return signer_->sign(message, client::to_scheme(scheme)); });
  }

 private:
  std::shared_ptr<crypto::Signer> signer_;
};

class CommandHolder : public KeyHolder {
 public:
  explicit CommandHolder(std::string command)
      : command_(std::move(command)), public_key_(ask({"public-key"}, "")) {
    const auto blocks = failing_as(
        Kind::local, [&] { return from_pem(public_key_, "PUBLIC KEY"); },
        "the key command's public key is unusable: ");
    if (!blocks.empty()) public_key_ = blocks.front();
  }

  std::string public_key() const override { return public_key_; }
  std::string sign(std::string_view message, SignatureScheme scheme) const override {
    return ask({"sign", std::string(client::name_of(scheme))}, message);
  }
  std::string kem_proof(std::string_view ciphertext, std::string_view info,
                        std::string_view order_hash) const override {
    return ask({"kem-proof", std::string(info), to_hex(order_hash)}, ciphertext);
  }

 private:
  Bytes ask(const Strings& arguments, ByteView input) const {
    const ShellCommand command{
        .line = command_, .arguments = arguments, .input = Bytes(input), .capture = true};
    return failing_as(Kind::local, [&] {
      return command.run(cat("the key command, asked for ", arguments[0], ','));
    });
  }

  std::string command_;
  Bytes public_key_;
};

}  // namespace

std::shared_ptr<KeyHolder> pkcs11_key(const std::string& uri, const Key::Passphrase& pin) {
  return std::make_shared<TokenHolder>(
      failing_as(Kind::local, [&] { return crypto::open_pkcs11_key(uri, pin); }));
}

std::shared_ptr<KeyHolder> command_key(const std::string& command) {
  return std::make_shared<CommandHolder>(command);
}

}  // namespace cairn
