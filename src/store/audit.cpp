#include "store/audit.h"

#include "base/encoding.h"
#include "base/error.h"
#include "crypto/digest.h"
#include "store/connection.h"

namespace cairn::store {

std::string AuditRecord::compute_hash(std::string_view previous) const {
  return to_hex(crypto::sha256(
      Json(Json::Array{previous, sequence, to_rfc3339(time), event, actor, subject, detail})
          .compact()));
}

Json AuditRecord::to_json() const {
  Json shown;
  try {
    shown = Json::parse(detail, "it");
  } catch (const InputError&) {
    shown = detail;  // A record that was tampered with must still be exported, to be found out.
  }
  return Json::Object{{"sequence", sequence}, {"time", to_rfc3339(time)}, {"event", event},
                      {"actor", actor},       {"subject", subject},       {"detail", shown},
                      {"hash", hash}};
}

std::vector<AuditRecord> audit_after(const Reader& tx, int64_t sequence, size_t limit) {
  return tx.sql().all("SELECT * FROM audit WHERE sequence > ? ORDER BY sequence LIMIT ?",
                      {sequence, limit}, [](Row& row) {
                        return AuditRecord{row.integer(), row.time(), row.text(), row.text(),
                                           row.text(),    row.text(), row.text()};
                      });
}

void audit(Writer& tx, Time time, std::string_view event, std::string_view actor,
           std::string_view subject, const Json& detail) {
  const auto [last, previous] =
      tx.sql()
          .one("SELECT sequence, hash FROM audit ORDER BY sequence DESC LIMIT 1", {},
               [](Row& row) { return std::pair<int64_t, std::string>{row.integer(), row.text()}; })
          .value_or(std::pair<int64_t, std::string>());
  const AuditRecord record{last + 1,
                           time,
                           std::string(event),
                           std::string(actor),
                           std::string(subject),
                           detail.is_null() ? "{}" : detail.compact()};
  tx.sql().execute(
      "INSERT INTO audit VALUES (?, ?, ?, ?, ?, ?, ?)",
      {record.sequence, time, event, actor, subject, record.detail, record.compute_hash(previous)});
}

}  // namespace cairn::store
