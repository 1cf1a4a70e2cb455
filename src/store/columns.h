#pragma once

// Values that several tables keep as text.
#include "acme/identifier.h"
#include "acme/problem.h"
#include "acme/status.h"
#include "store/connection.h"

namespace cairn::store {

// Null for an empty column.
Json read_json(Row& row);
Strings read_strings(Row& row);
acme::Identifiers read_identifiers(Row& row);
acme::Status read_status(Row& row);
std::optional<acme::Problem> read_problem(Row& row);

inline std::string encode(const Strings& list) { return Json(list).compact(); }
inline std::string encode(const acme::Identifiers& list) { return acme::to_json(list).compact(); }
inline std::string encode(const std::optional<acme::Problem>& problem) {
  return problem ? problem->to_json().compact() : "";
}

}  // namespace cairn::store
