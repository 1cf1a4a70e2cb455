#include "store/expiring.h"

#include <algorithm>

#include "base/error.h"
#include "store/columns.h"

namespace cairn::store {
namespace {

struct Candidate {
  std::string id;
  Time not_after;
  acme::Identifiers names;
  bool replaced;
};

bool has_successor(const Reader& tx, const Candidate& candidate) {
  return candidate.replaced ||
         std::ranges::all_of(acme::values_of(candidate.names), [&](const std::string& name) {
           return tx.sql()
               .one(
                   "SELECT 1 FROM certificate_names CROSS JOIN certificates WHERE name = ? AND "
                   "certificate_id > ? AND id = certificate_id "
                   "AND not_after >= ? AND der IS NOT NULL AND revoked_at IS NULL LIMIT 1",
                   {name, candidate.id, candidate.not_after}, &Row::integer)
               .has_value();
         });
}

}  // namespace

Page expiring_without_successor(const Reader& tx, Time now, Time until, const Paging& paging) {
  constexpr size_t budget = 3000;
  const size_t dot = paging.cursor.find('.');
  const auto from = paging.cursor.empty() ? now.time_since_epoch().count()
                                          : parse_number(paging.cursor.substr(0, dot));
  if (!from || (!paging.cursor.empty() && dot == std::string::npos))
    throw InputError("\"cursor\" is not one that this server gave out");
  const std::vector<Candidate> candidates = tx.sql().all(
      "SELECT id, not_after, names, CASE WHEN account_id IS NOT NULL AND der IS NOT NULL AND "
      "revoked_at IS NULL "
      "AND NOT EXISTS (SELECT 1 FROM certificates heir WHERE heir.id = certificates.successor_id "
      "AND heir.revoked_at IS NULL AND heir.not_after >= certificates.not_after) "
      "AND NOT EXISTS (SELECT 1 FROM mandates WHERE mandates.order_id = certificates.order_id AND "
      "due IS NOT NULL) THEN 0 ELSE 1 END "
      "FROM certificates WHERE (not_after, id) > (?, ?) AND not_after < ? ORDER BY not_after, id "
      "LIMIT ?",
      {*from, paging.cursor.substr(dot + 1), until, budget}, [](Row& row) {
        return Candidate{row.text(), row.time(), read_identifiers(row), row.integer() != 0};
      });
  Page page;
  for (const Candidate& each : candidates) {
    if (page.keys.size() == paging.limit) return page;
    if (!has_successor(tx, each)) page.keys.push_back(each.id);
    page.next = cat(each.not_after.time_since_epoch().count(), '.', each.id);
  }
  if (candidates.size() < budget) page.next.clear();
  return page;
}

}  // namespace cairn::store
