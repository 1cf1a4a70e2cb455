#include "acme/csr_template.h"

#include <algorithm>
#include <array>
#include <utility>

#include "acme/csr_template_terms.h"
#include "crypto/der.h"

namespace cairn::acme {
namespace {

namespace oid = x509::oid;

using Pair = std::pair<std::string_view, std::string_view>;
constexpr auto purpose_oids = std::to_array<Pair>({{"serverAuth", oid::server_auth},
                                                   {"clientAuth", oid::client_auth},
                                                   {"codeSigning", "1.3.6.1.5.5.7.3.3"},
                                                   {"emailProtection", "1.3.6.1.5.5.7.3.4"},
                                                   {"timeStamping", "1.3.6.1.5.5.7.3.8"},
                                                   {"OCSPSigning", "1.3.6.1.5.5.7.3.9"}});

void require_members(const Json& object, std::string_view what, const Strings& known) {
  if (object.as_object(what).empty()) throw InputError(cat(what, " must not be empty"));
  for (const auto& [name, value] : object.as_object(what)) {
    if (!contains(known, name) || value.is_null())
      throw InputError(cat(what, " cannot have ", quote(name), "; it takes ", join(known)));
  }
}

// Absent reads as empty.
Strings read_list(const Json& object, std::string_view name) {
  Strings list = object.strings(name);
  if (object.has(name) && (list.empty() || contains(list, "")))
    throw InputError(cat(name, " must not be empty, nor have an empty item"));
  return list;
}

std::string one_of(const Json& object, std::string_view name, const Strings& choices) {
  const std::string& value = object.string(name);
  if (!contains(choices, value))
    throw InputError(cat(name, ' ', quote(value), " is not one of ", join(choices)));
  return value;
}

std::string read_purpose(const std::string& name) {
  const auto* known = std::ranges::find(purpose_oids, name, &Pair::first);
  if (known != purpose_oids.end()) return std::string(known->second);
  if (!der::is_oid(name))
    throw InputError(cat("extendedKeyUsage ", quote(name), " is neither a known name nor an OID"));
  return name;
}

}  // namespace

CsrTemplate CsrTemplate::parse(const Json& document) {
  if (document.compact().size() > max_size)
    throw InputError(cat("the template is over the limit of ", max_size, " bytes"));
  require_members(document, "the template", {"keyTypes", "subject", "extensions"});
  CsrTemplate result;
  for (const Json& key : document.array("keyTypes")) {
    key.as_object("each of keyTypes");
    if (one_of(key, "PublicKeyType", {"rsaEncryption", "id-ecPublicKey"}) == "rsaEncryption") {
      require_members(key, "an RSA key type",
                      {"PublicKeyType", "PublicKeyLength", "SignatureType"});
      const int64_t bits = key.at("PublicKeyLength").as_integer("PublicKeyLength");
      if (std::cmp_less(bits, crypto::PublicKey::min_rsa_bits) ||
          std::cmp_greater(bits, crypto::PublicKey::max_rsa_bits))
        throw InputError("PublicKeyLength must be from 2048 to 8192");
      result.keys_.push_back(
          {cat("rsa", bits),
           one_of(key, "SignatureType",
                  {"sha256WithRSAEncryption", "sha384WithRSAEncryption", "sha512WithRSAEncryption",
                   "sha256WithRSAandMGF1", "sha384WithRSAandMGF1", "sha512WithRSAandMGF1"})});
    } else {
      require_members(key, "an EC key type", {"PublicKeyType", "namedCurve", "SignatureType"});
      result.keys_.push_back(
          {one_of(key, "namedCurve", {"secp256r1", "secp384r1", "secp521r1"}).substr(3, 4),
           one_of(key, "SignatureType",
                  {"ecdsa-with-SHA256", "ecdsa-with-SHA384", "ecdsa-with-SHA512"})});
    }
  }
  if (result.keys_.empty()) throw InputError("keyTypes must not be empty");
  if (const Json* subject = document.find("subject")) {
    Strings known;
    for (const SubjectField& field : subject_fields) known.emplace_back(field.name);
    require_members(*subject, "subject", known);
    for (const auto& [name, value] : subject->as_object("subject")) {
      if (value.as_string(name).empty())
        throw InputError(cat("subject.", name, " must not be empty"));
      result.subject_[name] = value.as_string(name);
    }
  }
  result.read_extensions(document.object("extensions"));
  return result;
}

void CsrTemplate::read_extensions(const Json& extensions) {
  require_members(extensions, "extensions", {"subjectAltName", "keyUsage", "extendedKeyUsage"});
  const Json& alt_names = extensions.object("subjectAltName");
  require_members(alt_names, "subjectAltName", {"DNS", "Email", "URI"});
  for (const std::string& rule : read_list(alt_names, "DNS")) {
    if (is_wildcard(rule)) {
      dns_.push_back(rule);
      continue;
    }
    const Identifier name = Identifier::from_text(rule);
    if (name.address()) throw InputError(cat("DNS has the address ", quote(rule)));
    if (!contains(dns_, name.value())) dns_.push_back(name.value());
  }
  emails_ = read_list(alt_names, "Email");
  uris_ = read_list(alt_names, "URI");
  if (std::ranges::any_of(emails_, is_wildcard) || std::ranges::any_of(uris_, is_wildcard))
    throw InputError("Email and URI take no wildcard");
  if (dns_.empty()) throw InputError("subjectAltName needs DNS, since an order needs a name");
  for (const std::string& name : read_list(extensions, "keyUsage")) {
    const auto* found = std::ranges::find(usage_names, name);
    if (found == usage_names.end()) throw InputError(cat("keyUsage ", quote(name), " is unknown"));
    usages_.insert(static_cast<size_t>(found - usage_names.begin()));
  }
  for (const std::string& name : read_list(extensions, "extendedKeyUsage"))
    purposes_.insert(read_purpose(name));
}

Strings CsrTemplate::key_types() const {
  Strings types;
  for (const KeyType& key : keys_) types.push_back(key.type);
  return types;
}

bool CsrTemplate::leaves_names_open() const { return std::ranges::any_of(dns_, is_wildcard); }

bool CsrTemplate::names(const Identifier& identifier) const {
  return identifier.type() == Identifier::Type::dns && contains(dns_, identifier.value());
}

}  // namespace cairn::acme
