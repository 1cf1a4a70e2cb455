#pragma once

#include <map>

#include "base/ip.h"
#include "store/database.h"

namespace cairn::authority {

// `count` at once, and as many again over each `period`.
struct Rate {
  int64_t count;
  Seconds period;

  // "300/3h". Throws InputError.
  static Rate parse(std::string_view text);
  std::string text() const { return cat(count, '/', format_duration(period)); }
};

namespace limit {
constexpr std::string_view proofs_per_account = "proofs_per_account";
constexpr std::string_view proofs_per_address = "proofs_per_address";
}  // namespace limit

using Rates = std::map<std::string, Rate, std::less<>>;
Rates default_rates();

struct RateSettings {
  bool enabled = true;
  Rates rates = default_rates();
};

// What one request takes from the rate limits: all of it, or nothing.
class Charges {
 public:
  Charges(const RateSettings& settings, Time now) : settings_(settings), now_(now) {}

  Charges& add(std::string_view limit, std::string_view key, size_t cost = 1);
  // An IPv6 address counts as its /64.
  Charges& add(std::string_view limit, const IpAddress& address, size_t cost = 1);

  // These throw rateLimited, with the time at which every limit has room.
  void check(const store::Reader& tx) const { plan(tx); }
  void spend(store::Writer& tx) const;

 private:
  struct Charge {
    std::string_view limit;
    std::string key;
    Rate rate;
    int64_t cost;
    std::string bucket() const { return cat(limit, ' ', key); }
  };
  std::vector<std::chrono::microseconds> plan(const store::Reader& tx) const;

  const RateSettings& settings_;
  Time now_;
  std::vector<Charge> charges_;
};

}  // namespace cairn::authority
