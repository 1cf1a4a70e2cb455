// Operations on the server itself: its profiles, its issuers and its description.
#include "api/admin/operation.h"

namespace cairn::api::admin {
namespace {

using enum Field::Type;
using enum Operation::Result;

Json list_profiles(const Call& call) {
  const auto setup = call.context.setup();
  Json::Array items;
  for (const auto& [name, profile] : setup->policy.profiles) {
    Strings formats;
    for (const auto& entry : profile.attestation.roots) formats.push_back(entry.first);
    items.emplace_back(Json::Object{{"name", name},
                                    {"description", profile.description},
                                    {"directory", call.links.directory(name)},
                                    {"issuer", profile.issuer},
                                    {"lifetime", format_duration(profile.lifetime)},
                                    {"require_account_grant", profile.require_grant},
                                    {"attestation_formats", formats},
                                    {"require_prior_key", profile.require_prior_key},
                                    {"require_pop", profile.require_proof}});
  }
  return whole_list(std::move(items));
}

Json list_issuers(const Call& call) {
  const auto setup = call.context.setup();
  Json::Array items;
  for (const ca::Issuer* issuer : setup->signer.issuers()) {
    items.emplace_back(Json::Object{{"id", issuer->id},
                                    {"name", issuer->name},
                                    {"current", &setup->signer.issuer(issuer->name) == issuer},
                                    {"key_algorithm", issuer->key.key_type()},
                                    {"not_before", to_rfc3339(issuer->validity.not_before)},
                                    {"not_after", to_rfc3339(issuer->validity.not_after)},
                                    {"crl", setup->signer.publishing().links.crl(issuer->id)}});
  }
  return whole_list(std::move(items));
}

}  // namespace

Operations server_operations() {
  const Shape issuer{"Issuer",
                     {{"id", text},
                      {"name", text},
                      {"current", flag, "The latest generation of its name"},
                      {"key_algorithm", text},
                      {"not_before", time},
                      {"not_after", time},
                      {"crl", text}},
                     {"name", "current", "key_algorithm", "not_after", "crl"}};
  const Shape profile{"Profile",
                      {{"name", text},
                       {"description", text},
                       {"directory", text},
                       {"issuer", text},
                       {"lifetime", text},
                       {"require_account_grant", flag},
                       {"attestation_formats", list, "Those that it has roots for"},
                       {"require_prior_key", flag},
                       {"require_pop", flag}},
                      {"name", "issuer", "lifetime", "require_account_grant", "directory"}};
  return {
      {"profile list",
       "GET",
       "/admin/profiles",
       "List the profiles, with their directory URLs",
       {},
       page,
       profile,
       list_profiles},
      {"issuer list",
       "GET",
       "/admin/issuers",
       "List the issuers that the server has loaded",
       {},
       page,
       issuer,
       list_issuers},
      {"openapi",
       "GET",
       "/admin/openapi.json",
       "Read the OpenAPI document",
       {},
       one,
       {"OpenApi"},
       [](const Call&) { return openapi_document(); }},
  };
}

}  // namespace cairn::api::admin
