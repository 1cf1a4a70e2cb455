#include "store/columns.h"

#include "base/error.h"

namespace cairn::store {

Json read_json(Row& row) {
  const std::string text = row.text();
  try {
    return text.empty() ? Json() : Json::parse(text, "a stored value");
  } catch (const InputError& error) {
    throw std::runtime_error(error.what());  // The client is not to blame.
  }
}

Strings read_strings(Row& row) { return Json().set("list", read_json(row)).strings("list"); }

acme::Identifiers read_identifiers(Row& row) {
  const Json list = read_json(row);
  acme::Identifiers identifiers;
  for (const Json& each : list.as_array("identifiers"))
    identifiers.push_back(acme::Identifier::from_json(each));
  return identifiers;
}

acme::Status read_status(Row& row) { return acme::parse_status(row.text()); }

std::optional<acme::Problem> read_problem(Row& row) {
  const Json document = read_json(row);
  return document.is_null() ? std::nullopt : std::optional(acme::Problem::from_json(document));
}

}  // namespace cairn::store
