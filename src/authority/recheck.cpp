#include "authority/recheck.h"

#include "acme/challenges.h"
#include "authority/admission.h"
#include "authority/lifecycle.h"
#include "authority/status.h"
#include "store/audit.h"

namespace cairn::authority {
namespace {

constexpr Seconds caa_lifetime = 8h;

// A lookup that failed may be tried again. A record that says no ends the order and the validation.
void record_refusal(store::Writer& tx, const std::string& order_id,
                    const std::string& authorization_id, const Problem& problem, Time now) {
  store::Order order = present(store::find_order(tx, order_id));
  if (is_open(order)) fail_order(tx, order, problem, now);
  store::Authorization authorization = present(store::find_authorization(tx, authorization_id));
  if (status_of(authorization, now) != Status::valid) return;
  withdraw(tx, authorization, Status::revoked, now);
  store::audit(
      tx, now, "authorization.revoked", server_actor, authorization.id,
      Json::Object{{"name", authorization.identifier.value()}, {"detail", problem.detail}});
}

void recheck_caa(Context& context, const Caller& caller, const store::Order& order,
                 const std::vector<store::Authorization>& stale, const Policy& policy) {
  std::vector<validation::Question> questions;
  Charges budget(policy.rates, caller.account, context.now());
  for (const store::Authorization& each : stale) {
    questions.push_back({.type = each.shown_by()->type,
                         .identifier = each.identifier,
                         .account_url = caller.url,
                         .caa_identities = policy.caa_identities});
    charge_failure(budget, caller.account.id, each.identifier);
  }
  context.database.read([&](const store::Reader& tx) { budget.check(tx); });
  const std::vector<validation::Outcome> outcomes = context.check_caa(questions);
  std::vector<Problem> problems;
  for (size_t i = 0; i < stale.size(); ++i) {
    std::optional<Problem> problem = outcomes.at(i).problem;
    if (!problem) continue;
    problems.push_back(problem->about(stale[i].identifier.to_json()));
    context.database.write([&](store::Writer& tx) {
      Charges failure(policy.rates, caller.account, context.now());
      charge_failure(failure, caller.account.id, stale[i].identifier);
      failure.record(tx);
      if (!outcomes[i].passing)
        record_refusal(tx, order.id, stale[i].id, problems.back(), context.now());
    });
  }
  if (!problems.empty()) throw Refusal(Problem::of_many(std::move(problems)));
}

}  // namespace

void recheck_validations(Context& context, const Caller& caller, const store::Order& order,
                         const Policy& policy) {
  const Profile& profile = policy.profile(order.profile);
  if (policy.caa_identities.empty() &&
      profile.challenges.size() == acme::control_challenges().size())
    return;
  std::vector<store::Authorization> stale;
  for (store::Authorization& each : context.database.read(
           [&](const store::Reader& tx) { return authorizations_of(tx, order); })) {
    if ((each.required & store::evidence::control) == 0) continue;
    const store::Challenge* shown = each.shown_by();
    if (shown == nullptr)
      throw Refusal(ErrorType::order_not_ready,
                    cat(quote(each.identifier.value()), " has not been validated"));
    if (!contains(profile.challenges, shown->type)) {
      throw Refusal(ErrorType::invalid_profile,
                    cat("the profile ", quote(profile.name), " no longer allows ", shown->type));
    }
    const Time now = context.now();
    const bool fresh = shown->caa_checked && *shown->caa_checked <= now &&
                       now - *shown->caa_checked <= caa_lifetime;
    if (!policy.caa_identities.empty() && !fresh) stale.push_back(std::move(each));
  }
  if (!stale.empty()) recheck_caa(context, caller, order, stale, policy);
}

}  // namespace cairn::authority
