#include "client/documents.h"

#include <algorithm>

#include "acme/problem.h"
#include "base/encoding.h"
#include "client/errors.h"
#include "x509/certificate.h"

namespace cairn {
namespace client {
namespace {

std::optional<Problem> error_in(const Json& document) {
  const Json* error = document.find("error");
  return error == nullptr ? std::nullopt : std::optional(read_problem(*error));
}

}  // namespace

Problem read_problem(const Json& document) {
  return reading_answer([&] {
    Problem problem{.type = document.text("type"),
                    .detail = document.text("detail"),
                    .status = static_cast<int>(document.optional_integer("status").value_or(0)),
                    .instance = document.text("instance")};
    if (problem.type.starts_with(acme::error_namespace))
      problem.type.erase(0, acme::error_namespace.size());
    if (const Json* identifier = document.find("identifier"))
      problem.identifier = identifier->text("value");
    if (const Json* parts = document.find("subproblems")) {
      for (const Json& part : parts->as_array("subproblems"))
        problem.subproblems.push_back(read_problem(part));
    }
    return problem;
  });
}

Directory read_directory(const Json& document) {
  return reading_answer([&] {
    const Json meta = document.find("meta") == nullptr ? Json() : document.object("meta");
    Directory directory{document.string("newAccount"),
                        meta.text("termsOfService"),
                        meta.text("website"),
                        meta.flag("externalAccountRequired"),
                        {},
                        meta.flag("popSupported"),
                        meta.strings("popChallenges"),
                        meta.flag("popRevocation"),
                        document.has("renewalInfo")};
    if (const Json* limits = meta.find("auto-renewal")) {
      const auto seconds = [&](const char* name) {
        return Seconds(std::clamp<int64_t>(limits->at(name).as_integer(name), 0,
                                           Seconds(Days(36500)).count()));
      };
      directory.auto_renewal = {seconds("min-lifetime"), seconds("max-duration"),
                                limits->flag("allow-certificate-get"),
                                meta.flag("popStarSupported")};
    }
    directory.allow_certificate_get = meta.flag("allow-certificate-get");
    if (const Json* recovery = meta.find("cairnRecovery")) {
      directory.recovery_methods = recovery->strings("methods");
      directory.min_recovery_key_length =
          static_cast<size_t>(recovery->optional_integer("minKeyLength").value_or(0));
    }
    directory.delegation = meta.flag("delegation-enabled");
    if (const Json* profiles = meta.find("profiles")) {
      for (const auto& [name, description] : profiles->as_object("profiles"))
        directory.profiles[name] = description.as_string(name);
    }
    return directory;
  });
}

Account read_account(const Json& document, const std::string& url) {
  return reading_answer([&] {
    return Account{url, document.string("status"), document.strings("contact"),
                   document.text("delegations")};
  });
}

Order read_order(const Json& document, Order known) {
  reading_answer([&] {
    known.status = document.string("status");
    Strings authorizations = document.strings("authorizations");
    if (known.authorization_urls.empty()) known.authorization_urls = std::move(authorizations);
    if (known.finalize_url.empty()) known.finalize_url = document.string("finalize");
    const Json* terms = document.find("auto-renewal");
    known.auto_renewal = terms == nullptr
                             ? std::nullopt
                             : std::optional(to_public(acme::AutoRenewal::from_json(*terms)));
    known.certificate_url = document.text(terms == nullptr ? "certificate" : "star-certificate");
    known.allow_certificate_get = document.flag("allow-certificate-get");
    const auto date = [&](const char* name) {
      return document.text(name).empty() ? std::nullopt
                                         : std::optional(parse_rfc3339(document.text(name), name));
    };
    known.not_before = date("notBefore");
    known.not_after = date("notAfter");
    known.delegation_url = document.text("delegation");
    known.error = error_in(document);
  });
  return known;
}

Challenge read_challenge(const Json& document) {
  return reading_answer([&] {
    return Challenge{document.string("url"),
                     document.string("type"),
                     document.text("status"),
                     document.text("token"),
                     error_in(document),
                     document.text("key"),
                     document.text("popNonce"),
                     document.text("challenge_ciphertext"),
                     document.optional_integer("kdf_version").value_or(1)};
  });
}

Authorization read_authorization(const Json& document, const std::string& url) {
  return reading_answer([&] {
    const Json& identifier = document.object("identifier");
    Authorization authorization{url, document.string("status"), identifier.string("type"),
                                identifier.string("value"), document.flag("wildcard")};
    if (const Json* challenges = document.find("challenges")) {
      for (const Json& each : challenges->as_array("challenges"))
        authorization.challenges.push_back(read_challenge(each));
    }
    return authorization;
  });
}

AutoRenewal to_public(const acme::AutoRenewal& terms) {
  return {terms.start, terms.end, terms.lifetime, terms.adjust, terms.allow_get};
}

acme::AutoRenewal from_public(const AutoRenewal& terms) {
  return {terms.start, terms.end, terms.lifetime, terms.lifetime_adjust,
          terms.allow_certificate_get};
}

acme::Identifiers to_identifiers(const Strings& names) {
  if (names.empty()) throw Error(Kind::invalid_argument, "a certificate needs at least one name");
  acme::Identifiers identifiers;
  for (const std::string& name : names) {
    auto identifier = failing_as(Kind::invalid_argument,
                                 [&] { return acme::Identifier::from_host_or_device(name); });
    if (!contains(identifiers, identifier)) identifiers.push_back(std::move(identifier));
  }
  return identifiers;
}

}  // namespace client

Certificate Certificate::parse(const std::string& content) {
  return client::failing_as(
      client::Kind::local,
      [&] {
        const std::string text = decode_text(content);
        const auto chain = text.find("-----BEGIN ") == std::string::npos
                               ? std::vector{x509::Certificate::parse(content)}
                               : x509::Certificate::parse_pem(text);
        const x509::Certificate& leaf = chain.front();
        const x509::AltNames names = x509::alt_names_in(leaf.extensions);
        Certificate result{leaf.pem(),
                           "",
                           to_hex(leaf.serial),
                           crypto::PublicKey::from_spki(leaf.spki).key_type(),
                           names.texts(),
                           leaf.validity.not_before,
                           leaf.validity.not_after,
                           leaf.spki,
                           leaf.renewal_id()};

        for (size_t i = 1; i < chain.size(); ++i) result.chain_pem += chain[i].pem();
        return result;
      },
      "the certificate cannot be read: ");
}

}  // namespace cairn
