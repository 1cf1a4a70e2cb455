#include "api/acme/shared_nonces.h"

#include "base/encoding.h"
#include "crypto/der.h"
#include "crypto/digest.h"

namespace cairn::api {
namespace {

constexpr size_t epoch_size = 4;
constexpr size_t random_size = 16;
constexpr size_t tag_size = 16;

}  // namespace

SharedNonces::SharedNonces(store::Database& database, Seconds epoch_length)
    : database_(database), epoch_length_(epoch_length) {
  store::NonceState state = store::nonce_state(database);
  secret_ = std::move(state.secret);
  epoch_ = state.epoch;
}

Bytes SharedNonces::tag(ByteView body) const {
  return crypto::hmac(crypto::Digest::sha256, secret_, body).substr(0, tag_size);
}

std::string SharedNonces::issue() {
  const Bytes body = der::big_endian(static_cast<uint64_t>(epoch_.load()), epoch_size) +
                     crypto::random_bytes(random_size);
  return to_base64url(body + tag(body));
}

bool SharedNonces::redeem(ByteView nonce) {
  const ByteView body = nonce.substr(0, epoch_size + random_size);
  if (!crypto::equal_in_constant_time(nonce.substr(body.size()), tag(body))) return false;
  return store::spend_nonce(database_,
                            static_cast<int64_t>(der::from_big_endian(body.substr(0, epoch_size))),
                            body.substr(epoch_size));
}

bool SharedNonces::tidy() {
  if (steady_now() - seen_since_ >= epoch_length_) store::end_nonce_epoch(database_, epoch_);
  const store::NonceState state = store::nonce_state(database_);
  if (state.secret != secret_)
    throw std::runtime_error("the database has been replaced; restart this node");
  if (epoch_.exchange(state.epoch) != state.epoch) seen_since_ = steady_now();
  return store::forget_nonces(database_, state.epoch);
}

}  // namespace cairn::api
