#include "authority/decision/auto_renewal.h"

#include "authority/decision/rules.h"

namespace cairn::authority {
namespace {

constexpr Seconds most_postdating = Days(30);

bool outlasts_profile(const acme::AutoRenewal& terms, const Profile& profile) {
  return terms.lifetime + terms.padding() > profile.lifetime;
}

// These two return empty text when nothing is wrong.
std::string terms_fault(const acme::AutoRenewal& terms, const Profile& profile,
                        const AutoRenewalPolicy& policy) {
  if (!policy.enabled) return "this server has it switched off";
  if (terms.lifetime < policy.min_lifetime)
    return cat("\"lifetime\" is under the minimum of ", policy.min_lifetime.count(), " seconds");
  if (outlasts_profile(terms, profile))
    return cat("with its padding each certificate would last ",
               (terms.lifetime + terms.padding()).count(), " seconds, and the profile ",
               quote(profile.name), " allows ", profile.lifetime.count());
  return "";
}

std::string dates_fault(const acme::AutoRenewal& terms, const AutoRenewalPolicy& policy, Time now) {
  const Time start = schedule_from(terms, now).anchor;
  if (start > now + most_postdating)
    return cat("\"start-date\" is more than ", format_duration(most_postdating), " ahead");
  if (terms.end <= start) return R"("end-date" must be in the future, and after "start-date")";
  if (terms.end - start > policy.max_duration)
    return cat("\"end-date\" is past the maximum duration of ", policy.max_duration.count(),
               " seconds");
  return "";
}

}  // namespace

acme::Schedule schedule_from(const acme::AutoRenewal& terms, Time finalized) {
  return {terms, std::max(terms.start.value_or(finalized), finalized)};
}

ca::Dates dates_to_sign(const Facts& facts, const ca::Issuer& issuer) {
  const auto& terms = facts.order.auto_renewal;
  if (!terms) return {facts.order.not_before, facts.order.not_after};
  const acme::Schedule schedule = facts.mandate ? acme::Schedule{*terms, facts.mandate->anchor}
                                                : schedule_from(*terms, facts.now);
  const x509::Validity period =
      schedule.validity(facts.mandate ? schedule.period_at(facts.now) : 0);
  // The issuer may have been rotated within the period, or may end within it.
  return {std::max(period.not_before, issuer.validity.not_before),
          std::min(period.not_after, issuer.validity.not_after)};
}

Finding rules::auto_renewal(const Case& c) {
  const store::Order& order = c.facts.order;
  if (!order.auto_renewal) return Finding::skip();
  const bool placing = c.facts.step == Step::placing;
  if (placing && (order.not_before || order.not_after))
    return Finding::refuse(
        {ErrorType::malformed, "an order with auto-renewal must not have notBefore or notAfter"},
        final);
  std::string fault = terms_fault(*order.auto_renewal, c.profile, c.policy.auto_renewal);
  if (fault.empty() && placing)
    fault = dates_fault(*order.auto_renewal, c.policy.auto_renewal, c.facts.now);
  if (fault.empty()) return Finding::pass();
  // Section 4 of the profiles draft gives this error to an order that its chosen profile refuses.
  const bool chosen_profile_refuses = c.facts.placement.names_profile &&
                                      c.policy.auto_renewal.enabled &&
                                      outlasts_profile(*order.auto_renewal, c.profile);
  return Finding::refuse(
      {chosen_profile_refuses ? ErrorType::invalid_profile : ErrorType::malformed,
       "auto-renewal: " + fault},
      configuration);
}

}  // namespace cairn::authority
