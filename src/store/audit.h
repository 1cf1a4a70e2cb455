#pragma once

#include "base/json.h"
#include "store/database.h"

namespace cairn::store {

struct AuditRecord {
  int64_t sequence = 0;
  Time time;
  std::string event;
  std::string actor;    // An account's id, "server", or "admin:" and a token's name.
  std::string subject;  // The id of what was acted on.
  std::string detail;   // A JSON object.
  std::string hash;     // Covers the rest, and the record before.

  std::string compute_hash(std::string_view previous) const;
};

void audit(Writer& tx, Time time, std::string_view event, std::string_view actor,
           std::string_view subject, const Json& detail);

}  // namespace cairn::store
