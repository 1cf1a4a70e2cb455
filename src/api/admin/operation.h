#pragma once

// The admin API is one table of operations. The router, the checks on input, the OpenAPI document
// and `cairn admin` are all driven by it.
#include "api/answers.h"
#include "api/links.h"
#include "authority/common/context.h"
#include "store/search.h"

namespace cairn::api::admin {

struct Field {
  // A public_key is a SubjectPublicKeyInfo in base64url, which the command reads from a file.
  // `bytes` are in base64.
  enum class Type : uint8_t {
    text,
    time,
    flag,
    integer,
    list,
    map,
    object,
    objects,
    public_key,
    bytes
  };
  // Checks a text, or each of a list's, and returns its canonical form. Throws InputError.
  using Parse = std::string (*)(const std::string&);

  std::string name;
  Type type;
  std::string help;
  Parse parse = nullptr;
  Strings choices;
  bool required = false;
};
using Fields = std::vector<Field>;

// What an operation answers with.
struct Shape {
  std::string name;
  Fields fields;    // Any may be null.
  Strings columns;  // Those that a table shows.
};

struct Call {
  authority::Context& context;
  const Links& links;
  std::string actor;
  std::string argument;  // The path's variable segment.
  Json input;            // Checked against the operation's fields.

  Strings roles;
  std::optional<Time> expires;  // Of the caller's token or session.

  std::optional<Time> time(std::string_view name) const;
  Days days(int64_t otherwise) const;
  store::Paging paging() const;
  store::Filter filter() const;

  // A page of the records that `search` finds, each through `show`.
  template <class Search, class Show>
  Json page(const Search& search, const Show& show) const {
    return context.database.read([&](const store::Reader& tx) -> Json {
      const store::Page found = search(tx);
      Json::Array items;
      for (const std::string& key : found.keys) items.push_back(show(tx, key));
      return Json::Object{{"items", std::move(items)},
                          {"next", found.next.empty() ? Json() : found.next}};
    });
  }
};

struct Operation {
  enum class Result : uint8_t { one, created, page, lines, nothing };

  std::string command;  // After "cairn admin": "account show".
  std::string method;
  std::string path;  // With at most one {name}.
  std::string summary;
  Fields fields;  // In the query of a GET, and otherwise in a JSON body.
  Result result;
  Shape shape;
  Json (*run)(const Call&);  // For `lines`, an array.

  // The name in the path's braces, or nothing.
  std::string argument() const;
  std::string path_with(std::string_view argument) const;
  int status() const;
};
using Operations = std::vector<Operation>;

const Operations& operations();
Operations account_operations();
Operations binding_operations();
Operations delegation_operations();
Operations waiver_operations();
Operations device_operations();
Operations order_operations();
Operations certificate_operations();
Operations explain_operations();
Operations audit_operations();
Operations overview_operations();
Operations token_operations();
Operations session_operations();
Operations identity_operations();
Operations server_operations();
Operations issuer_operations();
Operations profile_operations();
Operations refusal_operations();
Operations sweep_operations();
Operations vantage_operations();

// Refuses unknown fields, and wrong values, by name.
Json checked_input(const Fields& fields, const Json& input);
// A value from its text in a query, or on a command line.
Json typed_value(const Field& field, const std::string& text);
Json openapi_document();

// Those of the usual filters that are named, then a page's `limit` and `cursor`.
Fields search_fields(const Strings& names, const Strings& statuses = {});
// Of a profile, or a token.
std::string parse_name(const std::string& text);
// The last segment of a URL. Anything else stays as it is.
std::string id_in(const std::string& value);
// Hexadecimal digits as lists and other programs show them: in either case, with colons, or after
// the dots that stand for the rest.
std::string pasted_digits(const std::string& value);
// Replaces short forms of ids and serials, and issuers' names, by what they stand for.
void expand_short_forms(const Operation& operation, Call& call);
// The filters that pick certificates.
Fields certificate_selectors();
Field reason_field();
int64_t reason_of(const Call& call);
std::string parse_label(const std::string& value);
// Adds what the operator should know about a change that has less effect than it seems to.
Json with_warnings(Json answer, const Strings& warnings);
inline Field warnings_field() {
  return {"warnings", Field::Type::list,
          "Present only if something, such as a setting, limits the effect of the change"};
}
// An account's id or its short form, from that or its URL.
std::string parse_account(const std::string& value);
// A DNS name, an address or a device.
std::string parse_subject(const std::string& value);
std::string parse_key_hash(const std::string& text);
// As a page.
inline Json whole_list(Json::Array items) {
  return Json::Object{{"items", std::move(items)}, {"next", Json()}};
}
inline Json or_null(const std::string& text) { return text.empty() ? Json() : text; }
inline Json or_null(const std::optional<Time>& time) {
  return time ? Json(to_rfc3339(*time)) : Json();
}

}  // namespace cairn::api::admin
