#pragma once

#include <atomic>

#include "api/acme/nonces.h"
#include "store/nonces.h"

namespace cairn::api {

// Nonces for several nodes. One is random, with an epoch and a MAC, so making it costs no memory
// and no write. The database records those that are spent, until their epoch is over.
class SharedNonces final : public Nonces {
 public:
  explicit SharedNonces(store::Database& database, Seconds epoch_length = 10min);

  std::string issue() override;
  bool redeem(ByteView nonce) override;
  bool tidy() override;

 private:
  Bytes tag(ByteView body) const;

  store::Database& database_;
  Seconds epoch_length_;
  Bytes secret_;
  std::atomic<int64_t> epoch_;
  Instant seen_since_ = steady_now();  // No wall clock has a say in when an epoch ends.
};

}  // namespace cairn::api
