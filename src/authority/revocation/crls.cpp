#include "authority/revocation/crls.h"

#include "base/encoding.h"
#include "store/certificates.h"
#include "telemetry/log.h"
#include "x509/ca_path.h"

namespace cairn::authority {
namespace {

constexpr Seconds lease = 10s;

bool is_due(const store::Reader& tx, const ca::Issuer& issuer, Seconds lifetime, Time now) {
  const auto asked = store::ask_for_crl(tx, issuer.id);
  const store::Issuer record = present(store::find_issuer(tx, issuer.id));
  if (now < record.crl_lease && record.crl_lease <= now + lease) return false;
  const auto last = asked.take();
  if (!last || last->changes < record.changes || now < last->this_update) return true;
  return last->this_update <= issuer.validity.not_after &&
         (now >= last->next_update - (lifetime * 2 / 3) ||
          last->next_update > now + lifetime + lease);
}

// Makes a new CRL due when the last one has another scope than the issuer has now.
void notice_new_scope(Context& context, const ca::Issuer& issuer) {
  const Bytes last = context.database.read([&](const store::Reader& tx) {
    return store::find_crl(tx, issuer.id) ? store::crl_content(tx, issuer.id) : Bytes();
  });
  if (!last.empty() && x509::is_partial_crl(last) == issuer.complete_crl)
    context.database.write([&](store::Writer& tx) { store::count_change(tx, issuer.id); });
}

// A root that was imported as an issuer may have signed other issuers.
std::map<Bytes, x509::Revoked> revoked_beneath(const store::Reader& tx, const ca::Issuer& issuer) {
  std::map<Bytes, x509::Revoked> found;
  for (const store::Issuer& each :
       issuer.chain.size() == 1 ? store::list_issuers(tx) : std::vector<store::Issuer>()) {
    if (!each.revoked_at) continue;
    const x509::Certificate own = x509::Certificate::parse_pem(each.chain).front();
    if (own.issuer == issuer.certificate().subject)
      found[own.serial] = {*each.revoked_at, each.reason};
  }
  return found;
}

void publish(Context& context, const ca::Signer& signer, const ca::Issuer& issuer) {
  const Seconds lifetime = signer.publishing().crl_lifetime;
  const auto due = [&](const store::Reader& tx) {
    return is_due(tx, issuer, lifetime, context.now());
  };
  if (!context.database.glance(due)) return;
  const auto claim = context.database.write([&](store::Writer& tx) -> std::optional<store::Issuer> {
    if (!due(tx)) return std::nullopt;
    store::Issuer record = present(store::find_issuer(tx, issuer.id));
    ++record.crl_number;
    record.crl_lease = context.now() + lease;
    store::save_crl_lease(tx, record);
    return record;
  });
  if (!claim) return;

  const Instant started = steady_now();
  const Time now = context.now();
  // It starts early, for relying parties whose clocks are behind.
  const Seconds backdating = context.setup()->policy.largest_backdate();
  store::Crl crl{claim->crl_number, claim->changes, now - std::min(backdating, lifetime / 10),
                 now + lifetime};
  const x509::CrlBody body = context.database.read([&](const store::Reader& tx) {
    const auto issuers_beneath = revoked_beneath(tx, issuer);
    // An entry goes once it has been on a CRL made after the certificate's end (RFC 5280 3.3).
    const auto last = store::find_crl(tx, issuer.id);
    const Time kept_from = last ? std::min(last->this_update, now) : Time();
    // Relying parties pick a CRL by its time, so each must be later than the last.
    if (last && last->this_update <= now)
      crl.this_update = std::min(now, std::max(crl.this_update, last->this_update + 1s));
    x509::CrlBody list(crl.number, {crl.this_update, crl.next_update},
                       issuer.complete_crl ? Strings() : claim->crl_urls);
    store::each_revoked(
        tx, issuer.id, kept_from, [&](std::string_view serial, Time time, int64_t reason) {
          list.add(from_hex(serial), {time, reason});
          crl.this_update =
              std::max(crl.this_update, std::min(time, now));  // No entry is later than its list.
        });
    for (const auto& [serial, revoked] : issuers_beneath) {
      list.add(serial, revoked);
      crl.this_update = std::max(crl.this_update, std::min(revoked.time, now));
    }
    list.set_this_update(crl.this_update);
    return list;
  });
  const Bytes der = signer.sign(issuer, body);
  context.database.write([&](store::Writer& tx) {
    store::save(tx, issuer.id, crl, der);
    store::Issuer record = present(store::find_issuer(tx, issuer.id));
    if (record.crl_number == crl.number) record.crl_lease = Time();
    store::save_crl_lease(tx, record);
  });
  log::info("published a CRL",
            {{"issuer", issuer.id},
             {"number", crl.number},
             {"bytes", der.size()},
             {"ms", std::chrono::floor<Milliseconds>(steady_now() - started).count()}});
}

}  // namespace

void publish_crls(Context& context) {
  const auto setup = context.setup();
  if (!setup->signer.publishing().crl) return;
  // A scope changes only with the setup, so the stored lists are read once for each.
  if (context.setup_of_crls.lock() != setup) {
    for (const ca::Issuer* issuer : setup->signer.issuers()) notice_new_scope(context, *issuer);
    context.setup_of_crls = setup;
  }
  for (const ca::Issuer* issuer : setup->signer.issuers()) {
    if (!x509::may_sign_crls(issuer->certificate())) continue;  // It was retired with CRLs off.
    try {
      publish(context, setup->signer, *issuer);
    } catch (const Refusal& refusal) {
      log::error("cannot publish a CRL",
                 {{"error", refusal.what()}});  // It is tried again after the lease.
    }
  }
}

}  // namespace cairn::authority
