#include "acme/problem.h"

#include <algorithm>
#include <array>

namespace cairn::acme {
namespace {

struct Row {
  ErrorType type;
  std::string_view name;
  int status;
};

using enum ErrorType;
constexpr auto table = std::to_array<Row>({
    {account_does_not_exist, "accountDoesNotExist", 400},
    {already_replaced, "alreadyReplaced", 409},
    {already_revoked, "alreadyRevoked", 400},
    {auto_renewal_canceled, "autoRenewalCanceled", 403},
    {auto_renewal_cancellation_invalid, "autoRenewalCancellationInvalid", 400},
    {auto_renewal_expired, "autoRenewalExpired", 403},
    {auto_renewal_revocation_not_supported, "autoRenewalRevocationNotSupported", 403},
    {bad_attestation_statement, "badAttestationStatement", 400},
    {bad_csr, "badCSR", 400},
    {bad_nonce, "badNonce", 400},
    {bad_pop, "badPoP", 400},
    {bad_pop_key, "badPopKey", 400},
    {bad_public_key, "badPublicKey", 400},
    {bad_revocation_reason, "badRevocationReason", 400},
    {bad_signature_algorithm, "badSignatureAlgorithm", 400},
    {caa, "caa", 403},
    {compound, "compound", 400},
    {connection, "connection", 400},
    {dns, "dns", 400},
    {external_account_required, "externalAccountRequired", 400},
    {incorrect_response, "incorrectResponse", 403},
    {invalid_contact, "invalidContact", 400},
    {invalid_profile, "invalidProfile", 400},
    {malformed, "malformed", 400},
    {order_not_ready, "orderNotReady", 403},
    {persist_expired, "persistExpired", 403},
    {pop_key_rejected_by_policy, "popKeyRejectedByPolicy", 400},
    {pop_not_supported, "popNotSupported", 400},
    {rate_limited, "rateLimited", 429},
    {rejected_identifier, "rejectedIdentifier", 400},
    {server_internal, "serverInternal", 500},
    {tls, "tls", 400},
    {unauthorized, "unauthorized", 403},
    {unknown_delegation, "unknownDelegation", 403},
    {unsupported_identifier, "unsupportedIdentifier", 400},
    {user_action_required, "userActionRequired", 403},
});
static_assert(table.size() == static_cast<size_t>(user_action_required) + 1 &&
              std::ranges::is_sorted(table, {}, &Row::type));

const Row& row_of(ErrorType type) { return table.at(static_cast<size_t>(type)); }

Json document_of(const Problem& problem) {
  Json document = Json::Object{{"type", cat(error_namespace, name_of(problem.type))},
                               {"detail", problem.detail},
                               {"status", problem.status}};
  for (const Json::Member& member : problem.extra) document.set(member.name, member.value);
  if (!problem.subproblems.empty()) {
    Json::Array list;
    for (const Problem& each : problem.subproblems) list.push_back(document_of(each));
    document.set("subproblems", std::move(list));
  }
  return document;
}

}  // namespace

std::string_view name_of(ErrorType type) { return row_of(type).name; }

Problem::Problem(ErrorType type, std::string detail, int status)
    : type(type), detail(std::move(detail)), status(status != 0 ? status : row_of(type).status) {}

Problem Problem::of_many(std::vector<Problem> parts) {
  const Problem& first = parts.at(0);
  const bool alike =
      std::ranges::all_of(parts, [&](const Problem& each) { return each.type == first.type; });
  Problem whole(alike ? first.type : compound,
                parts.size() == 1
                    ? first.detail
                    : cat(first.detail, " (and ", parts.size() - 1, " more; see the subproblems)"),
                alike ? first.status : 0);
  whole.subproblems = std::move(parts);
  return whole;
}

Problem Problem::from_json(const Json& document) {
  const auto* row =
      std::ranges::find(table, document.string("type").substr(error_namespace.size()), &Row::name);
  Problem problem(row == table.end() ? server_internal : row->type, document.string("detail"),
                  static_cast<int>(document.optional_integer("status").value_or(0)));
  if (const Json* subject = document.find("identifier")) problem.about(*subject);
  if (document.has("subproblems")) {
    for (const Json& each : document.array("subproblems"))
      problem.subproblems.push_back(from_json(each));
  }
  return problem;
}

Json Problem::to_json() const {
  // Only a subproblem may name an identifier (RFC 8555 6.7.1).
  const bool names_one = std::ranges::count(extra, "identifier", &Json::Member::name) > 0;
  return names_one ? document_of(of_many({*this})) : document_of(*this);
}

Problem& Problem::about(Json subject) { return with("identifier", std::move(subject)); }

Problem& Problem::with(std::string_view name, Json value) {
  extra.push_back({std::string(name), std::move(value)});
  return *this;
}

Problem& Problem::retry_in(Seconds wait) {
  retry_after = wait;
  return *this;
}

}  // namespace cairn::acme
