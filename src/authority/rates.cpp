#include "authority/rates.h"

#include "acme/problem.h"
#include "base/error.h"
#include "store/rate_buckets.h"

namespace cairn::authority {

using std::chrono::microseconds;

Rate Rate::parse(std::string_view text) {
  const size_t slash = text.find('/');
  const auto count = parse_number(text.substr(0, slash));
  if (slash != std::string_view::npos && count && *count >= 1 && *count <= 1'000'000'000) {
    const Seconds period = parse_duration(text.substr(slash + 1));
    if (period >= 1s && period <= Days(366)) return {*count, period};
  }
  throw InputError(
      cat(quote(text), " is not a rate such as \"300/3h\", with a period from 1s to 366d"));
}

Rates default_rates() {
  return {{std::string(limit::proofs_per_account), {20'000, 1h}},
          {std::string(limit::proofs_per_address), {50'000, 1h}}};
}

Charges& Charges::add(std::string_view limit, std::string_view key, size_t cost) {
  if (settings_.enabled)
    charges_.push_back(
        {limit, std::string(key), settings_.rates.find(limit)->second, static_cast<int64_t>(cost)});
  return *this;
}

Charges& Charges::add(std::string_view limit, const IpAddress& address, size_t cost) {
  return add(limit, address.is_v6() ? cat(address.masked(64).text(), "/64") : address.text(), cost);
}

// For each charge, how long its bucket would then take to fill. A token bucket needs no other
// state.
std::vector<microseconds> Charges::plan(const store::Reader& tx) const {
  std::vector<microseconds> debts;
  const Charge* worst = nullptr;
  microseconds longest{};
  for (const Charge& charge : charges_) {
    const microseconds period = charge.rate.period;
    // A request larger than the whole allowance takes all of it. The clamp outlasts a clock that
    // stepped back.
    const microseconds price =
        period / charge.rate.count * std::min(charge.cost, charge.rate.count);
    debts.push_back(
        std::clamp(store::bucket_full_at(tx, charge.bucket()) - now_, microseconds(), period) +
        price);
    if (debts.back() - period > longest) {
      longest = debts.back() - period;
      worst = &charge;
    }
  }
  if (worst == nullptr) return debts;
  const auto wait = std::chrono::ceil<Seconds>(longest);
  throw acme::Refusal(
      acme::Problem(acme::ErrorType::rate_limited,
                    cat("the limit ", worst->limit, " of ", worst->rate.text(), " is reached for ",
                        worst->key, "; retry after ", to_rfc3339(now_ + wait)))
          .retry_in(wait));
}

void Charges::spend(store::Writer& tx) const {
  const std::vector<microseconds> debts = plan(tx);
  for (size_t i = 0; i < debts.size(); ++i)
    store::save_bucket(tx, charges_[i].bucket(), now_ + debts[i]);
}

}  // namespace cairn::authority
