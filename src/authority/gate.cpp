#include "authority/gate.h"

#include "authority/admission.h"
#include "authority/lifecycle.h"
#include "authority/proofs.h"
#include "authority/recheck.h"
#include "authority/renewal.h"
#include "base/encoding.h"
#include "store/audit.h"
#include "store/certificates.h"
#include "telemetry/log.h"

namespace cairn::authority {
namespace {

struct Reservation {
  ca::Draft draft;
  store::Certificate record;
};

// The serial is durable before the key is used, so no signature can exist without a record.
Reservation reserve(store::Writer& tx, const Setup& setup, const ca::Request& request,
                    const ca::Profile& profile, const store::Order* order, Time now) {
  ca::Draft draft = setup.signer.draft(request, profile, now);
  const x509::CertificateBody& body = draft.body();
  store::Certificate record{store::new_id(),
                            to_hex(body.serial),
                            draft.issuer().id,
                            order == nullptr ? "" : order->account_id,
                            order == nullptr ? "" : order->id,
                            profile.name,
                            request.names,
                            request.key.fingerprint(),
                            request.key.key_type(),
                            now,
                            body.validity.not_before,
                            body.validity.not_after};
  store::insert(tx, record);
  return {std::move(draft), std::move(record)};
}

Json::Object describe(const store::Certificate& record) {
  return {{"serial", record.serial},     {"names", acme::values_of(record.names)},
          {"key_type", record.key_type}, {"key_hash", record.key_hash},
          {"order", record.order_id},    {"profile", record.profile},
          {"issuer", record.issuer_id},  {"not_after", to_rfc3339(record.not_after)}};
}

void store_signed(store::Writer& tx, const store::Certificate& record, Time now) {
  store::save_signed(tx, record);
  store::audit(tx, now, "certificate.issued",
               record.account_id.empty() ? server_actor : record.account_id, record.id,
               describe(record));
}

template <class Check>
void check_subscriber(const store::Order& order, const Check& check) {
  try {
    check();
  } catch (const crypto::KeyError& error) {
    throw bad_key(order.proof_type, error.what());
  }
}

// Throws unless the key may have this order's certificate. The order is known to be ready.
ca::Request admit(const store::Reader& tx, const store::Order& order, const store::Account& account,
                  const Setup& setup, const Subscriber& subscriber, Time now) {
  const Policy& policy = setup.policy;
  const Profile& profile = policy.profile(order.profile);
  check_account(account, profile, policy);
  const ca::Issuer& issuer = setup.signer.issuer(profile.issuer);
  check_issuer(issuer, profile, now);
  check_names(account, profile, issuer, order.identifiers, false);
  const bool proved = !order.proof_type.empty();
  if (!proved && profile.require_proof) throw proof_is_required(profile);
  if (proved && !contains(policy.proof_types, order.proof_type))
    throw Refusal(dialect_is_off(order.proof_type));
  if (proved && subscriber.key.spki() != order.pop_key)
    throw std::logic_error("the key to certify is not the order's popKey");
  check_subscriber(order, [&] {
    if (subscriber.key.spki() == account.spki)
      throw crypto::KeyError("the certificate's key must not be the account's key");
    check_not_blocked(tx, subscriber.key);
  });
  acme::Identifiers names = order.identifiers;
  std::erase(names, acme::Identifier::pop());
  return {std::move(names),
          subscriber.key,
          subscriber.common_name,
          {order.not_before, order.not_after}};
}

}  // namespace

Refusal not_ready(const store::Order& order) {
  return {ErrorType::order_not_ready, cat("the order is ", name_of(order.status), ", not ready",
                                          order.error ? cat(": ", order.error->detail) : "")};
}

void reopen(store::Writer& tx, store::Order& order, Time now) {
  order.status = Status::pending;  // Until its authorizations have been looked at again.
  order.certificate_id.clear();
  settle(tx, order, now);
  save(tx, order, now);
}

store::Order issue_for_order(Context& context, const Caller& caller, const store::Order& seen,
                             const Subscriber& subscriber) {
  const auto setup = context.setup();
  const std::string& order_id = seen.id;
  check_subscriber(seen, [&] { check_key(subscriber.key, setup->policy.profile(seen.profile)); });
  recheck_validations(context, caller, seen, setup->policy);
  store::Order order;
  std::optional<Reservation> reserved =
      context.database.write([&](store::Writer& tx) -> std::optional<Reservation> {
        const Time now = context.now();
        const store::Account account = current_account(tx, caller);
        order = owned(store::find_order(tx, order_id), caller, "order");
        settle(tx, order, now);  // The stored status is not taken on trust.
        if (order.status != Status::ready) return std::nullopt;
        const ca::Request request = admit(tx, order, account, *setup, subscriber, now);
        Charges charges(setup->policy.rates, account, now);
        charge_domains(charges, order.identifiers);
        charges.spend(tx);
        order.key_type = subscriber.key.key_type();
        Reservation reservation =
            reserve(tx, *setup, request, setup->policy.profile(order.profile), &order, now);
        order.status = Status::processing;
        order.certificate_id = reservation.record.id;
        save(tx, order, now);
        return reservation;
      });
  if (!reserved) throw not_ready(order);

  store::Certificate& record = reserved->record;
  std::exception_ptr failure;
  try {
    record.der = ca::Signer::sign(reserved->draft);
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  context.database.write([&](store::Writer& tx) {
    const Time now = context.now();
    order = present(store::find_order(tx, order_id));
    if (order.status != Status::processing || order.certificate_id != record.id) {
      throw Refusal(
          Problem(ErrorType::server_internal, "signing took too long; finalize again", 503)
              .retry_in(1s));
    }
    if (failure) {
      reopen(tx, order, now);
      return;
    }
    store_signed(tx, record, now);
    record_successor(tx, order);
    order.status = Status::valid;
    save(tx, order, now);
  });
  if (failure) std::rethrow_exception(failure);
  log::info("issued", describe(record));
  return order;
}

std::vector<Bytes> issue_for_server(Context& context, const acme::Identifiers& names,
                                    const crypto::PublicKey& key, const ca::Profile& profile) {
  const auto setup = context.setup();

  Reservation reserved = context.database.write([&](store::Writer& tx) {
    return reserve(tx, *setup, {names, key}, profile, nullptr, context.now());
  });
  reserved.record.der = ca::Signer::sign(reserved.draft);
  context.database.write(
      [&](store::Writer& tx) { store_signed(tx, reserved.record, context.now()); });
  std::vector<Bytes> chain{reserved.record.der};
  for (const x509::Certificate& each : ca::served(reserved.draft.issuer().chain))
    chain.push_back(each.der);
  return chain;
}

}  // namespace cairn::authority
