#include "store/issuers.h"

#include "store/connection.h"

namespace cairn::store {
namespace {

Issuer read_issuer(Row& row) { return {row.text(), row.text(), row.text()}; }

}  // namespace

std::vector<Issuer> list_issuers(const Reader& tx) {
  return tx.sql().all("SELECT * FROM issuers ORDER BY name, id", {}, read_issuer);
}

std::optional<Issuer> find_issuer(const Reader& tx, std::string_view id) {
  return tx.sql().one("SELECT * FROM issuers WHERE id = ?", {id}, read_issuer);
}

void save(Writer& tx, const Issuer& issuer) {
  tx.sql().execute(
      "INSERT INTO issuers (id, name, chain) VALUES (?, ?, ?) ON CONFLICT (id) DO UPDATE SET chain "
      "= excluded.chain",
      {issuer.id, issuer.name, issuer.chain});
}

}  // namespace cairn::store
