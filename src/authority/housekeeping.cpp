#include "authority/housekeeping.h"

#include <algorithm>

#include "authority/lifecycle.h"
#include "authority/proofs.h"
#include "authority/revocation.h"
#include "store/issuers.h"
#include "store/mandates.h"
#include "store/possessions.h"
#include "store/rate_buckets.h"
#include "store/recoveries.h"
#include "store/tallies.h"
#include "store/waivers.h"

namespace cairn::authority {
namespace {

constexpr size_t batch = 200;

// Looks before it takes the writers' lock, as there is usually nothing to do.
template <class Select, class Change>
bool change_orders(Context& context, const Select& select, const Change& change) {
  if (context.database.read(select).empty()) return false;
  return context.database.write([&](store::Writer& tx) {
    const Strings ids = select(tx);
    for (const std::string& id : ids) {
      store::Order order = present(store::find_order(tx, id));
      change(tx, order, context.now());
    }
    return ids.size() == batch;
  });
}

}  // namespace

void register_issuers(store::Database& database, const ca::Signer& signer) {
  database.write([&](store::Writer& tx) {
    const std::vector<store::Issuer> known = store::list_issuers(tx);
    const std::vector<const ca::Issuer*> loaded = signer.issuers();
    const auto is_known = [&](const ca::Issuer* issuer) {
      return std::ranges::count(known, issuer->id, &store::Issuer::id) > 0;
    };
    if (!known.empty() && std::ranges::none_of(loaded, is_known)) {
      throw InputError(
          "the database belongs to another CA: none of its issuers is in the data folder");
    }
    for (const ca::Issuer* issuer : loaded) {
      const auto is_kin = [&](const ca::Issuer* other) {
        return other->name == issuer->name && is_known(other);
      };
      if (std::ranges::count(known, issuer->name, &store::Issuer::name) > 0 &&
          std::ranges::none_of(loaded, is_kin)) {
        throw InputError(cat("the database has another key for the issuer ", quote(issuer->name),
                             "; replace this node's files with those of the node that made it"));
      }
      store::Issuer record =
          store::find_issuer(tx, issuer->id).value_or(store::Issuer{issuer->id, issuer->name});
      record.chain = ca::to_pem(ca::served(issuer->chain));
      if (std::string url = signer.publishing().links.crl(issuer->id);
          !contains(record.crl_urls, url)) {
        record.crl_urls.push_back(std::move(url));
        ++record.changes;
      }
      store::save(tx, record);
    }
  });
}

std::vector<store::Issuer> missing_issuers(Context& context) {
  const auto setup = context.setup();
  std::vector<store::Issuer> known = context.database.read(store::list_issuers);
  std::erase_if(known,
                [&](const store::Issuer& each) { return setup->signer.find(each.id) != nullptr; });
  return known;
}

void release_leases(Context& context) {
  context.database.write([](store::Writer& tx) {
    store::release_validation_leases(tx);
    store::release_order_leases(tx);
    store::release_crl_leases(tx);
    store::release_mandate_leases(tx);
  });
}

void end_disabled_proofs(Context& context) {
  for (const std::string_view dialect : {acme::pk_01, acme::pop_01}) {
    if (contains(context.setup()->policy.proof_types, dialect)) continue;
    while (change_orders(
        context,
        [&](const store::Reader& tx) {
          return store::open_order_ids_with_proof(tx, dialect, batch);
        },
        [&](store::Writer& tx, store::Order& order, Time now) {
          fail_order(tx, order, dialect_is_off(dialect), now);
        })) {
    }
  }
}

bool tidy_orders(Context& context) {
  return change_orders(
      context,
      [&](const store::Reader& tx) { return store::due_order_ids(tx, context.now(), batch); },
      [](store::Writer& tx, store::Order& order, Time now) {
        if (order.status == Status::processing) {
          reopen(tx, order, now);
          return;
        }
        settle(tx, order, now);
        save(tx, order, now);
      });
}

bool tidy_counters(Context& context) {
  return context.database.write([&](store::Writer& tx) {
    store::delete_expired_recoveries(tx, context.now());
    store::delete_tallies_before(tx, context.now() - Days(400));
    store::delete_expired_waivers(tx, context.now());
    store::delete_possessions_before(tx, context.now() - possession_window);
    return std::cmp_equal(store::delete_full_buckets(tx, context.now(), batch), batch);
  });
}

}  // namespace cairn::authority
