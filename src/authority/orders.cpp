#include "authority/orders.h"

#include <algorithm>

#include "authority/admission.h"
#include "authority/authorizations.h"
#include "authority/lifecycle.h"
#include "authority/proofs.h"
#include "authority/renewal.h"

namespace cairn::authority {
namespace {

constexpr size_t page_size = 100;
constexpr Seconds most_backdating = 1h;
constexpr Seconds most_postdating = Days(30);

acme::Identifiers distinct_identifiers(const NewOrder& request, const Policy& policy) {
  const size_t names = acme::values_of(request.identifiers).size();
  if (names == 0)
    throw Refusal(ErrorType::malformed, "an order needs at least one name or address");
  if (names > policy.max_names)
    throw Refusal(ErrorType::malformed,
                  cat("the order is over the limit of ", policy.max_names, " names"));
  acme::Identifiers distinct;
  for (const acme::Identifier& each : request.identifiers) {
    if (!contains(distinct, each)) distinct.push_back(each);
  }
  return distinct;
}

// The order ends when its certificate would, if that is sooner than usual.
Time check_dates(const NewOrder& request, const Setup& setup, const Profile& profile, Time now) {
  const ca::Dates& dates = request.dates;
  if (request.names_profile && dates.not_after &&
      *dates.not_after - dates.not_before.value_or(now) > profile.lifetime) {
    throw Refusal(ErrorType::invalid_profile,
                  cat("the profile ", quote(profile.name), " allows a lifetime of at most ",
                      format_duration(profile.lifetime)));
  }
  if (dates.not_before && *dates.not_before < now - most_backdating) {
    throw Refusal(ErrorType::malformed,
                  cat("notBefore is more than ", format_duration(most_backdating), " in the past"));
  }
  if (dates.not_before && *dates.not_before > now + most_postdating) {
    throw Refusal(ErrorType::malformed,
                  cat("notBefore is more than ", format_duration(most_postdating), " ahead"));
  }
  const x509::Validity validity =
      ca::choose_validity(dates, profile, setup.signer.issuer(profile.issuer), now);
  const Time expires = now + setup.policy.order_lifetime;
  return dates.not_before || dates.not_after ? std::min(expires, validity.not_after) : expires;
}

// Puts a valid authorization in the place of each fresh one that it can stand for. Those that
// carry a proof belong to one order, and neither replace nor are replaced.
void reuse_authorizations(const store::Reader& tx, store::Order& order,
                          std::vector<store::Authorization>& authorizations, const Policy& policy) {
  const Profile& profile = policy.profile(order.profile);
  const Time useful_until =
      order.created + std::min<Seconds>(1h, policy.authorization_lifetime / 2);
  for (store::Authorization& fresh : authorizations) {
    if (fresh.required != store::evidence::control) continue;
    auto earlier = store::valid_authorizations(tx, order.account_id, fresh.identifier,
                                               fresh.required, useful_until);
    std::erase_if(earlier, [&](const store::Authorization& each) {
      return each.shown_by() == nullptr || !contains(profile.challenges, each.shown_by()->type);
    });
    if (earlier.empty()) continue;
    fresh = std::move(earlier.front());
    order.expires = std::min(order.expires, fresh.expires);
  }
}

}  // namespace

store::Order create_order(Context& context, const Caller& caller, const NewOrder& request) {
  const auto setup = context.setup();
  const Policy& policy = setup->policy;
  const Profile& profile = policy.profile(request.profile);
  const Time now = context.now();
  check_account(caller.account, profile, policy);
  const ca::Issuer& issuer = setup->signer.issuer(profile.issuer);
  check_issuer(issuer, profile, now);
  const std::optional<DeclaredKey> declared = read_declared_key(context, request, profile, caller);
  store::Order order{.id = store::new_id(),
                     .account_id = caller.account.id,
                     .profile = profile.name,
                     .identifiers = distinct_identifiers(request, policy),
                     .not_before = request.dates.not_before,
                     .not_after = request.dates.not_after,
                     .created = now,
                     .expires = check_dates(request, *setup, profile, now)};
  order.replaces = request.replaces;
  check_names(caller.account, profile, issuer, order.identifiers, request.names_profile);

  std::vector<store::Authorization> authorizations;
  for (const acme::Identifier& identifier : order.identifiers) {
    authorizations.push_back(make_authorization(
        caller, identifier, allowed_challenges(profile, identifier), order.expires));
    authorizations.back().order_id = order.id;
  }
  Charges charges(policy.rates, caller.account, now);
  charges.add(limit::orders_per_account, caller.account.id)
      .add(limit::orders_per_address, caller.address);
  if (declared)
    attach_proofs(context, caller, *declared, request.hash, order, authorizations, charges);

  context.database.write([&](store::Writer& tx) {
    current_account(tx, caller);
    if (store::count_open_orders(tx, order.account_id, now) >= policy.max_open_orders) {
      throw Refusal(Problem(ErrorType::rate_limited,
                            cat("the account is at its limit of ", policy.max_open_orders,
                                " open orders; finish some, or deactivate their authorizations"))
                        .retry_in(10min));
    }
    claim_predecessor(tx, order);
    reuse_authorizations(tx, order, authorizations, policy);
    Charges later(policy.rates, caller.account, now);
    charge_domains(later, order.identifiers);
    for (const store::Authorization& authorization : authorizations) {
      if (authorization.order_id == order.id)
        charge_failure(later, caller.account.id, authorization.identifier);
    }
    charges.needing(later).spend(tx);
    for (store::Authorization& authorization : authorizations) {
      order.authorization_ids.push_back(authorization.id);
      if (authorization.order_id != order.id) continue;
      authorization.expires = order.expires;
      store::insert(tx, authorization);
      if (declared) audit_offer(tx, order, authorization, declared->key);
    }
    order.status = status_of(order, authorizations, now);
    order.due = order.expires;
    store::insert(tx, order);
  });
  return order;
}

store::Order get_order(Context& context, const Caller& caller, std::string_view id) {
  store::Order order = context.database.read(
      [&](const store::Reader& tx) { return owned(store::find_order(tx, id), caller, "order"); });
  refresh(order, context.now());
  return order;
}

OrderPage list_orders(Context& context, const Caller& caller, std::string_view after) {
  Strings ids = context.database.read([&](const store::Reader& tx) {
    return store::list_order_ids(tx, caller.account.id, after, context.now(), page_size + 1);
  });
  const bool more = ids.size() > page_size;
  if (more) ids.pop_back();
  return {std::move(ids), more};
}

}  // namespace cairn::authority
