#include "authority/operators/vantage_points.h"

#include "api/admin/operation.h"
#include "authority/decision/quorum.h"
#include "vantage/link.h"

namespace cairn::api::admin {
namespace {

using enum Field::Type;
using enum Operation::Result;

Json describe(const store::VantagePoint& point) {
  return Json::Object{{"name", point.name},
                      {"id", point.id},
                      {"address", point.address},
                      {"created", to_rfc3339(point.created)}};
}

std::string parse_vantage_address(const std::string& value) {
  vantage::parse_address(trim(value));
  return lower(trim(value));
}

// What the change has made of the quorum.
Json with_quorum(const Call& call, Json answer) {
  const auto setup = call.context.setup();
  const authority::Policy& policy = setup->policy;
  answer.set("enrolled", policy.vantage_points.size()).set("quorum", authority::quorum_of(policy));
  return with_warnings(std::move(answer),
                       authority::quorum_warnings(policy.quorum, policy.vantage_points.size()));
}

Json enrol(const Call& call) {
  const authority::Enrolment made = authority::enrol_vantage_point(
      call.context, call.input.text("name"), call.input.text("address"), call.actor);
  return with_quorum(call, describe(made.point)).set("credential", made.credential);
}

Json list_enrolled(const Call& call) {
  Json::Array items;
  for (const store::VantagePoint& point : call.context.database.read(store::list_vantage_points))
    items.push_back(describe(point));
  return whole_list(std::move(items));
}

Json remove_enrolled(const Call& call) {
  authority::remove_vantage_point(call.context, call.argument, call.actor);
  return with_quorum(call, Json::Object{});
}

}  // namespace

Operations vantage_operations() {
  const Shape point{"VantagePoint",
                    {{"name", text},
                     {"id", text, "The start of its key's hash"},
                     {"address", text},
                     {"created", time}},
                    {"name", "id", "address", "created"}};
  const Shape counts{"Quorum",
                     {{"enrolled", integer, "How many vantage points there are now"},
                      {"quorum", integer, "How many of them must confirm a validation"},
                      warnings_field()}};
  Shape enrolment{"Enrolment", point.fields};
  enrolment.fields.insert(enrolment.fields.end(), counts.fields.begin(), counts.fields.end());
  enrolment.fields.push_back(
      {"credential", text, "A secret for the vantage point; shown only here"});
  return {
      {"vantage create",
       "POST",
       "/admin/vantage-points",
       "Enroll a vantage point, and print its credential",
       {{"name", text, "For errors, metrics and the audit log", parse_name, {}, true},
        {"address",
         text,
         "The HOST:PORT at which every node reaches it",
         parse_vantage_address,
         {},
         true}},
       created,
       enrolment,
       enrol},
      {"vantage list",
       "GET",
       "/admin/vantage-points",
       "List the vantage points",
       {},
       page,
       point,
       list_enrolled},
      {"vantage delete",
       "DELETE",
       "/admin/vantage-point/{name}",
       "Remove a vantage point, and stop counting what it has confirmed",
       {},
       one,
       counts,
       remove_enrolled},
  };
}

}  // namespace cairn::api::admin
