#include "authority/mandates.h"

namespace cairn::authority {

Job Job::read(const store::Reader& tx, std::string_view order_id) {
  store::Mandate mandate = present(store::find_mandate(tx, order_id));
  store::Account account = present(store::find_account(tx, mandate.account_id));
  return {std::move(mandate), present(store::find_order(tx, order_id)), std::move(account)};
}

Subscriber Job::subscriber() const {
  return {crypto::PublicKey::from_spki(mandate.spki), mandate.common_name, mandate.csr};
}

store::Mandate make_mandate(const store::Order& order, const Subscriber& subscriber,
                            std::string account_url, Time anchor) {
  return {order.id,
          order.account_id,
          order.delegation_id,
          subscriber.key.fingerprint(),
          !order.upstream.empty(),
          subscriber.key.spki(),
          subscriber.common_name,
          subscriber.csr,
          std::move(account_url),
          anchor};
}

void take_up(store::Writer& tx, store::Mandate& mandate, Time until) {
  mandate.lease = until;
  mandate.due = until;
  store::update(tx, mandate);
}

std::optional<Job> still_held(const store::Reader& tx, const store::Mandate& taken) {
  Job job = Job::read(tx, taken.order_id);
  return job.mandate.lease == taken.lease ? std::optional(std::move(job)) : std::nullopt;
}

void hand_back(store::Writer& tx, store::Mandate& mandate, std::optional<Time> due) {
  if (mandate.due != store::Mandate::woken) mandate.due = due;
  mandate.lease = {};
  mandate.signing_id.clear();
  store::update(tx, mandate);
}

bool may_pass(const Problem& problem) {
  return problem.status >= 500 || problem.type == ErrorType::rate_limited ||
         problem.type == ErrorType::user_action_required;
}

}  // namespace cairn::authority
