#include "store/audit.h"

#include "base/encoding.h"
#include "crypto/digest.h"
#include "store/connection.h"

namespace cairn::store {

std::string AuditRecord::compute_hash(std::string_view previous) const {
  return to_hex(crypto::sha256(
      Json(Json::Array{previous, sequence, to_rfc3339(time), event, actor, subject, detail})
          .compact()));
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
