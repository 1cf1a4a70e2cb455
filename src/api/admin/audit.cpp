#include "store/audit.h"

#include "api/admin/operation.h"
#include "store/certificates.h"
#include "store/journal.h"

namespace cairn::api::admin {
namespace {

using enum Field::Type;
using enum Operation::Result;

constexpr size_t export_size = 2000;

Json find_records(const Call& call) {
  store::catch_up(call.context.database);
  store::AuditFilter filter{call.input.text("event"), id_in(call.input.text("actor")),
                            id_in(call.input.text("subject")), call.time("since"),
                            call.time("until")};
  return call.page(
      [&](const store::Reader& tx) {
        if (const auto found =
                store::find_certificate_by_serial(tx, x509::canonical_hex(filter.subject)))
          filter.subject = found->id;
        return store::search_audit(tx, filter, call.paging());
      },
      [](const store::Reader& tx, const std::string& key) {
        return store::audit_after(tx, parse_number(key).value_or(0) - 1, 1).at(0).to_json();
      });
}

Json export_records(const Call& call) {
  store::catch_up(call.context.database);
  Json::Array records;
  call.context.database.read([&](const store::Reader& tx) {
    for (const store::AuditRecord& each :
         store::audit_after(tx, call.input.optional_integer("after").value_or(0), export_size))
      records.push_back(each.to_json());
  });
  return records;
}

}  // namespace

Operations audit_operations() {
  const Shape record{"AuditRecord",
                     {{"sequence", integer},
                      {"time", time},
                      {"event", text},
                      {"actor", text},
                      {"subject", text},
                      {"detail", object},
                      {"hash", text}},
                     {"sequence", "time", "event", "actor", "subject", "detail"}};
  Fields filters = search_fields({});
  filters.insert(
      filters.begin(),
      {{"event", text, "Such as certificate.issued, or certificate for all of its kind"},
       {"actor", text,
        "An account's id or URL, admin:NAME, sso:PERSON, workload:NAME, key, local or server"},
       {"subject", text, "The id, URL or serial of what was acted on"},
       {"since", time, "At this time or later"},
       {"until", time, "Before this time"}});
  return {
      {"audit list", "GET", "/admin/audit", "Search the audit log", filters, page, record,
       find_records},
      {"audit export",
       "GET",
       "/admin/audit/export",
       cat("Read the audit log as JSON Lines, oldest first and up to ", export_size,
           " to a request"),
       {{"after", integer, "Start after this sequence number"}},
       lines,
       record,
       export_records},
  };
}

}  // namespace cairn::api::admin
