#include "authority/common/transitions.h"

#include <algorithm>
#include <set>

#include "store/audit.h"
#include "store/mandates.h"
#include "store/tallies.h"

namespace cairn::authority {
namespace {

// How long a finalization has between recording its serial and storing its certificate.
constexpr Seconds signing_lease = 60s;

void end_proofs(store::Writer& tx, const store::Order& order, Time now) {
  std::set<store::AuthorizationId> seen;  // Several names may share one.
  for (store::Authorization& authorization : authorizations_of(tx, order)) {
    if (authorization.status != Status::pending || !seen.insert(authorization.id).second ||
        ((authorization.required & store::evidence::possession) == 0 &&
         authorization.scope != store::Scope::order))
      continue;
    if (now < authorization.expires) authorization.status = Status::invalid;
    save(tx, authorization, now);
  }
}

// The pop authorization must not outlast its order (pop-01 4.3).
void end_with_order(store::Writer& tx, const store::Order& order,
                    std::span<const store::Authorization> authorizations) {
  for (const store::Authorization& each : authorizations) {
    if (each.identifier != acme::Identifier::pop() || each.expires <= order.expires) continue;
    store::Authorization shortened = each;
    shortened.expires = order.expires;
    store::update(tx, shortened);
  }
}

void settle(store::Writer& tx, store::Order& order,
            std::span<const store::Authorization> authorizations, Time now) {
  store::Order current = settled(order, authorizations, now);
  if (current.status == order.status && current.expires == order.expires) return;
  const bool is_shorter = current.expires < order.expires;
  order = std::move(current);
  if (order.status == Status::invalid) {
    fail_order(tx, order, order.error.value(), now);
  } else {
    save(tx, order, now);
    if (is_shorter && !order.auto_renewal) end_with_order(tx, order, authorizations);
  }
}

}  // namespace

std::vector<store::Authorization> authorizations_of(const store::Reader& tx,
                                                    const store::Order& order) {
  std::vector<store::Maybe<store::Authorization>> asked;
  for (const auto& id : order.authorization_ids)
    asked.push_back(store::ask_for_authorization(tx, id));
  return present(asked);
}

std::optional<Problem> error_of(const store::Challenge& challenge) {
  if (challenge.failures.empty() || challenge.status == Status::valid) return std::nullopt;
  Problem last = challenge.failures.back();
  if (challenge.failures.size() > 1) last.subproblems = challenge.failures;  // RFC 8555 8.2
  return last;
}

void accept(store::Authorization& authorization, store::Challenge& challenge, const Policy& policy,
            Time now) {
  challenge.status = Status::valid;
  challenge.validated = now;
  // One that carries a proof, or is the order's own, also ends with its order.
  const bool outlives_order = authorization.shown_by() == &challenge &&
                              (authorization.required & store::evidence::possession) == 0 &&
                              authorization.scope != store::Scope::order;
  const Time stale = stale_at(authorization, policy.authorization_lifetime);
  authorization.expires = outlives_order ? stale : std::min(authorization.expires, stale);
  if (const auto& until = challenge.persisted.until)
    authorization.expires = std::min(authorization.expires, *until);
}

void save(store::Writer& tx, store::Authorization& authorization, Time now) {
  refresh(authorization, now);
  for (store::Challenge& each : authorization.challenges) {
    if (!acme::is_proof(each.type) || each.status != Status::invalid || !each.failures.empty() ||
        std::exchange(each.reported, true))
      continue;
    store::audit(tx, now, "proof.invalid", authorization.account_id, authorization.id,
                 Json::Object{{"type", each.type},
                              {"order", text_of(authorization.order_id)},
                              {"error", "unanswered"}});
  }
  store::update(tx, authorization);
}

void settle(store::Writer& tx, store::Authorization& authorization, Time now,
            std::optional<store::Order> order) {
  save(tx, authorization, now);
  if (!order && authorization.order_id) order = store::find_order(tx, *authorization.order_id);
  if (!order || !is_open(*order)) return;
  // The usual order has this one alone, which spares a read.
  if (order->authorization_ids == std::vector{authorization.id}) {
    settle(tx, *order, std::span(&authorization, 1), now);
  } else {
    settle(tx, *order, now);
  }
}

void withdraw(store::Writer& tx, store::Authorization& authorization, Status status, Time now) {
  const bool reusable = std::exchange(authorization.status, status) == Status::valid;
  settle(tx, authorization, now);
  if (!reusable) return;
  if (authorization.order_id)
    store::wake_mandates(tx, store::MandateBy::order, *authorization.order_id);
  for (const auto& id : store::open_order_ids(tx, authorization.account_id)) {
    store::Order order = present(store::find_order(tx, id));
    if (std::ranges::count(order.authorization_ids, authorization.id) > 0) settle(tx, order, now);
  }
}

void settle(store::Writer& tx, store::Order& order, Time now) {
  if (is_open(order)) settle(tx, order, authorizations_of(tx, order), now);
}

void fail_order(store::Writer& tx, store::Order& order, const Problem& reason, Time now) {
  order.error = Problem(reason);
  order.status = Status::invalid;
  order.certificate_id.reset();
  if (!order.revokes_only) store::tally_failure(tx, now);
  end_proofs(tx, order, now);
  if (order.upstream) store::wake_mandates(tx, store::MandateBy::order, order.id);
  save(tx, order, now);
}

void reopen(store::Writer& tx, store::Order& order, Time now) {
  order.status = Status::pending;  // Until its authorizations have been looked at again.
  order.certificate_id.reset();
  settle(tx, order, now);
  save(tx, order, now);
}

void save(store::Writer& tx, store::Order& order, Time now) {
  refresh(order, now);
  order.due.reset();
  if (is_open(order) || !order.pop_key.empty()) order.due = order.expires;
  // One that is forwarded has a mandate, which says when.
  if (order.status == Status::processing && !order.upstream) order.due = now + signing_lease;
  store::update(tx, order);
}

}  // namespace cairn::authority
