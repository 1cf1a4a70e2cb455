#include "store/certificates.h"

#include "store/columns.h"

namespace cairn::store {
namespace {

Certificate read_certificate(Row& row) {
  return {row.text(),
          row.text(),
          row.text(),
          row.text(),
          row.text(),
          row.text(),
          read_identifiers(row),
          row.text(),
          row.text(),
          row.time(),
          row.time(),
          row.time(),
          row.optional_time(),
          row.optional_integer(),
          row.text()};
}

}  // namespace

std::optional<Certificate> find_certificate(const Reader& tx, std::string_view id) {
  return tx.sql().one("SELECT * FROM certificates WHERE id = ?", {id}, read_certificate);
}

std::optional<Certificate> find_certificate_by_serial(const Reader& tx, std::string_view serial) {
  return tx.sql().one("SELECT * FROM certificates WHERE serial = ?", {serial}, read_certificate);
}

Strings live_certificates_of_account(const Reader& tx, std::string_view account_id, Time now) {
  return tx.sql().all(
      "SELECT id FROM certificates WHERE account_id = ? AND not_after >= ? AND revoked_at IS NULL "
      "ORDER BY id",
      {account_id, now}, &Row::text);
}

Strings live_certificates_of_key(const Reader& tx, std::string_view key_hash, Time now) {
  return tx.sql().all(
      "SELECT id FROM certificates WHERE key_hash = ? AND not_after >= ? AND revoked_at IS NULL "
      "ORDER BY id",
      {key_hash, now}, &Row::text);
}

void insert(Writer& tx, const Certificate& certificate) {
  tx.sql().execute(
      "INSERT INTO certificates VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, NULL, NULL, NULL)",
      {certificate.id, certificate.serial, certificate.issuer_id, or_null(certificate.account_id),
       or_null(certificate.order_id), certificate.profile, encode(certificate.names),
       certificate.key_hash, certificate.key_type, certificate.created, certificate.not_before,
       certificate.not_after});
  for (const std::string& name : acme::values_of(certificate.names))
    tx.sql().execute("INSERT INTO certificate_names VALUES (?, ?)", {name, certificate.id});
}

void save_signed(Writer& tx, const Certificate& certificate) {
  tx.sql().execute("UPDATE certificates SET der = ? WHERE id = ?",
                   {Blob{certificate.der}, certificate.id});
}

void save_revocation(Writer& tx, const Certificate& certificate) {
  tx.sql().execute("UPDATE certificates SET revoked_at = ?, reason = ? WHERE id = ?",
                   {certificate.revoked_at, certificate.reason, certificate.id});
}

}  // namespace cairn::store
