#include "acme/challenges.h"

#include "base/encoding.h"
#include "jose/jwk.h"

namespace cairn::acme {

Strings challenges_for(const Identifier& identifier) {
  Strings types;
  if (identifier.type() == Identifier::Type::pop) return types;
  if (!identifier.is_wildcard()) types.emplace_back(http_01);
  if (identifier.type() == Identifier::Type::dns) types.emplace_back(dns_01);
  if (!identifier.is_wildcard()) types.emplace_back(tls_alpn_01);
  return types;
}

std::string key_authorization(std::string_view token, const crypto::PublicKey& account_key) {
  return cat(token, '.', jose::thumbprint(account_key));
}

std::string dns_record_name(const Identifier& identifier) {
  return cat("_acme-challenge.", identifier.base());
}

std::string dns_record_value(std::string_view key_authorization) {
  return to_base64url(crypto::sha256(key_authorization));
}

std::string tls_server_name(const Identifier& identifier) {
  const auto address = identifier.address();
  return address ? address->reverse_name() : identifier.value();
}

Bytes tls_extension_value(std::string_view key_authorization) {
  return der::octet_string(crypto::sha256(key_authorization));
}

}  // namespace cairn::acme
