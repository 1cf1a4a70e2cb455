// Revoking many certificates at once, and the keys that revocations have blocked.

#include <algorithm>

#include "acme/reasons.h"
#include "api/admin/operation.h"
#include "authority/operators/administration.h"
#include "store/blocked_keys.h"

namespace cairn::api::admin {
namespace {

using enum Field::Type;
using enum Operation::Result;

constexpr size_t serials_to_show = 100;

std::string parse_reason(const std::string& value) {
  return std::string(acme::reason_name(acme::parse_reason(value)));
}

// An account or a key by itself stands for all that it has, serials that are being signed included.
authority::Sweep read_sweep(const Call& call) {
  Json::Object given;
  for (const Field& field : certificate_selectors()) {
    if (call.input.has(field.name)) given.push_back({field.name, call.input.at(field.name)});
  }
  if (given.empty())
    throw InputError(R"(say which certificates, for example by "account", "key_hash" or "domain")");
  if (given.size() == 1 && contains({"account", "key_hash"}, given[0].name))
    return {call.input.text("account"), call.input.text("key_hash"), reason_of(call)};
  return {.reason = reason_of(call), .search = call.filter(), .search_detail = given};
}

Json sweep(const Call& call) {
  const authority::Sweep wanted = read_sweep(call);
  const bool dry = !call.input.has("confirm");
  const authority::SweepPlan plan =
      dry ? authority::plan_sweep(call.context, wanted)
          : authority::run_sweep(call.context, wanted, call.input.text("confirm"), call.actor);
  Strings serials;
  Strings names;
  call.context.database.read([&](const store::Reader& tx) {
    for (size_t i = 0; i < std::min(plan.ids.size(), serials_to_show); ++i) {
      const store::Certificate certificate =
          authority::existing_certificate(tx, plan.ids[i].text());
      serials.push_back(certificate.serial);
      for (const std::string& name : acme::values_of(certificate.names)) {
        if (names.size() < serials_to_show && !contains(names, name)) names.push_back(name);
      }
    }
  });
  return Json::Object{{"dry_run", dry},
                      {"count", plan.ids.size()},
                      {"serials", serials},
                      {"names", names},
                      {"confirm", dry ? Json(plan.confirmation) : Json()}};
}

Json list_blocked(const Call& call) {
  return call.page(
      [&](const store::Reader& tx) {
        return store::list_blocked_keys(tx, call.filter(), call.paging());
      },
      [](const store::Reader& tx, const std::string& hash) -> Json {
        return Json::Object{{"key_hash", hash},
                            {"blocked", or_null(store::blocked_since(tx, hash))}};
      });
}

}  // namespace

Fields certificate_selectors() {
  Fields fields = search_fields({"name", "domain", "serial", "account", "key_algorithm", "key_hash",
                                 "profile", "issuer", "expires_after", "expires_before"});
  std::erase_if(fields,
                [](const Field& field) { return field.name == "limit" || field.name == "cursor"; });
  return fields;
}

Field reason_field() {
  return {"reason", text, cat(join(acme::reason_names()), "; keyCompromise also blocks the key"),
          parse_reason};
}

int64_t reason_of(const Call& call) {
  return acme::parse_reason(call.input.optional_string("reason").value_or("unspecified"));
}

Operations sweep_operations() {
  Fields fields = certificate_selectors();
  fields.insert(
      fields.end(),
      {reason_field(),
       {"confirm", text,
        "The code from a dry run. Without it, the request is a dry run and changes nothing"}});
  const Shape swept{"Sweep",
                    {{"dry_run", flag},
                     {"count", integer},
                     {"serials", list, "The first 100"},
                     {"names", list, "The first 100"},
                     {"confirm", text, "Send this back to revoke them"}}};
  const Shape blocked{
      "BlockedKey", {{"key_hash", text}, {"blocked", time}}, {"key_hash", "blocked"}};
  return {
      {"cert revoke-all", "POST", "/admin/revocations",
       "Revoke every live certificate that matches, after a dry run", fields, one, swept, sweep},
      {"blocked-key list", "GET", "/admin/blocked-keys",
       "List the keys that were revoked as compromised, and are never certified again",
       search_fields({"key_hash"}), page, blocked, list_blocked},
  };
}

}  // namespace cairn::api::admin
