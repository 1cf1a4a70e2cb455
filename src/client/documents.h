#pragma once

// From the CA's JSON to the library's objects. These throw a `protocol` Error.
#include "acme/auto_renewal.h"
#include "acme/identifier.h"
#include "cairn/objects.h"

namespace cairn::client {

Problem read_problem(const Json& document);
Directory read_directory(const Json& document);
Account read_account(const Json& document, const std::string& url);
// `known` gives the URL, and what only the client knows.
Order read_order(const Json& document, Order known);
Authorization read_authorization(const Json& document, const std::string& url);
Challenge read_challenge(const Json& document);

AutoRenewal to_public(const acme::AutoRenewal& terms);
acme::AutoRenewal from_public(const AutoRenewal& terms);

// Canonical and distinct. Throws an `invalid_argument` Error.
acme::Identifiers to_identifiers(const Strings& names);

}  // namespace cairn::client
