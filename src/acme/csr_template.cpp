#include "acme/csr_template.h"

#include <algorithm>
#include <array>
#include <utility>

#include "crypto/der.h"

namespace cairn::acme {
namespace {

namespace oid = x509::oid;
using crypto::Digest;

constexpr std::string_view optional_value = "*";
constexpr std::string_view any_value = "**";

struct SubjectField {
  std::string_view name;
  std::string_view oid;
  std::string x509::Subject::* member;
};
constexpr auto subject_fields = std::to_array<SubjectField>({
    {"country", "2.5.4.6", &x509::Subject::country},
    {"stateOrProvince", "2.5.4.8", &x509::Subject::province},
    {"locality", "2.5.4.7", &x509::Subject::locality},
    {"organization", "2.5.4.10", &x509::Subject::organization},
    {"organizationalUnit", "2.5.4.11", &x509::Subject::unit},
    {"emailAddress", "1.2.840.113549.1.9.1", &x509::Subject::email},
    {"commonName", "2.5.4.3", &x509::Subject::common_name},
});

// In the order of their bits.
constexpr auto usage_names = std::to_array<std::string_view>(
    {"digitalSignature", "nonRepudiation", "keyEncipherment", "dataEncipherment", "keyAgreement",
     "keyCertSign", "cRLSign", "encipherOnly", "decipherOnly"});

using Pair = std::pair<std::string_view, std::string_view>;
constexpr auto purpose_oids = std::to_array<Pair>({{"serverAuth", oid::server_auth},
                                                   {"clientAuth", oid::client_auth},
                                                   {"codeSigning", "1.3.6.1.5.5.7.3.3"},
                                                   {"emailProtection", "1.3.6.1.5.5.7.3.4"},
                                                   {"timeStamping", "1.3.6.1.5.5.7.3.8"},
                                                   {"OCSPSigning", "1.3.6.1.5.5.7.3.9"}});

[[noreturn]] void broken(std::string_view rule, const auto&... why) {
  throw InputError(cat("the template's rule ", rule, " is broken: ", why...));
}

bool is_wildcard(std::string_view rule) { return rule == optional_value || rule == any_value; }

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

// Empty for one that no template can name.
std::string signature_name(crypto::Family family, const crypto::Scheme& scheme) {
  const int bits =
      scheme.digest == Digest::sha256 ? 256 : (scheme.digest == Digest::sha384 ? 384 : 512);
  if (family == crypto::Family::ec) return cat("ecdsa-with-SHA", bits);
  if (family != crypto::Family::rsa || (scheme.pss && scheme.salt_size != bits / 8)) return "";
  return cat("sha", bits, scheme.pss ? "WithRSAandMGF1" : "WithRSAEncryption");
}

std::string read_purpose(const std::string& name) {
  const auto* known = std::ranges::find(purpose_oids, name, &Pair::first);
  if (known != purpose_oids.end()) return std::string(known->second);
  if (!der::is_oid(name))
    throw InputError(cat("extendedKeyUsage ", quote(name), " is neither a known name nor an OID"));
  return name;
}

// `rules` may have wildcards, each of which stands for one name.
void check_list(std::string_view kind, const Strings& rules, Strings given) {
  const std::string rule = cat("extensions.subjectAltName.", kind);
  for (const std::string& literal : rules) {
    if (is_wildcard(literal)) continue;
    const auto found = std::ranges::find(given, literal);
    if (found == given.end()) broken(rule, quote(literal), " is missing");
    given.erase(found);
  }
  const auto least = std::ranges::count(rules, any_value);
  const auto most = std::ranges::count_if(rules, is_wildcard);
  if (std::ssize(given) < least) broken(rule, "each \"**\" needs a name of the delegate's choice");
  if (std::ssize(given) > most) broken(rule, "it has no place for ", quote(given.back()));
}

std::set<size_t> usages_in(const x509::Extension* extension) {
  std::set<size_t> bits;
  if (extension == nullptr) return bits;
  der::Reader outer(extension->value);
  const ByteView content = outer.take(der::tag::bit_string).content;
  outer.finish();
  for (size_t bit = 8; bit < content.size() * 8; ++bit) {
    if ((static_cast<uint8_t>(content[bit / 8]) & (0x80U >> (bit % 8))) != 0) bits.insert(bit - 8);
  }
  return bits;
}

x509::Extension encode_usages(const std::set<size_t>& bits) {
  const size_t last = *bits.rbegin();
  Bytes content((last / 8) + 2, '\0');
  content[0] = static_cast<char>(7 - (last % 8));
  for (const size_t bit : bits) writable_octets(content)[(bit / 8) + 1] |= 0x80U >> (bit % 8);
  return {std::string(oid::key_usage), true, der::element(der::tag::bit_string, content)};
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

void CsrTemplate::check_names(const Identifiers& identifiers) const {
  for (const Identifier& each : identifiers) {
    if (each.type() != Identifier::Type::dns)
      broken("extensions.subjectAltName", "it has no place for an identifier of type ",
             each.type_name());
  }
  check_list("DNS", dns_, values_of(identifiers));
}

void CsrTemplate::check(const x509::Csr& csr) const {
  check_key(csr);
  check_subject(csr.subject);
  if (!csr.other_attributes.empty())
    broken("against other fields", "the CSR has the attribute ", csr.other_attributes[0]);
  for (const x509::Extension& each : csr.extensions) {
    if (each.oid != oid::alt_names && (each.oid != oid::key_usage || usages_.empty()) &&
        (each.oid != oid::extended_key_usage || purposes_.empty()))
      broken("extensions", "it does not have the extension ", each.oid);
  }
  check_alt_names(csr.extensions);
  check_usages(csr.extensions);
}

void CsrTemplate::check_key(const x509::Csr& csr) const {
  const std::string type = csr.key.key_type();
  const std::string signature = signature_name(csr.key.algorithm().family, csr.scheme);
  Strings signatures;
  for (const KeyType& key : keys_) {
    if (key.type == type) signatures.push_back(key.signature);
  }
  if (signatures.empty())
    broken("keyTypes", "the key is ", type, ", not one of ", join(key_types()));
  if (!contains(signatures, signature))
    broken("keyTypes.SignatureType", "the CSR is not signed with ", join(signatures, " or "));
}

void CsrTemplate::check_subject(ByteView subject) const {
  std::map<std::string, std::string> given;
  for (const auto& [type, value] : x509::attributes_of(subject)) {
    const auto* field = std::ranges::find(subject_fields, type, &SubjectField::oid);
    const std::string name(field == subject_fields.end() ? std::string_view(type) : field->name);
    if (!subject_.contains(name)) broken("subject", "it does not have ", name);
    if (!given.emplace(name, value).second) broken("subject." + name, "the CSR has it twice");
  }
  for (const auto& [name, rule] : subject_) {
    if (rule == optional_value) continue;
    if (given[name].empty()) broken("subject." + name, "the CSR lacks it");
    if (rule != any_value && given[name] != rule)
      broken("subject." + name, "it must be ", quote(rule), ", not ", quote(given[name]));
  }
}

void CsrTemplate::check_alt_names(const x509::Extensions& extensions) const {
  const x509::Extension* extension = x509::find(extensions, oid::alt_names);
  if (extension == nullptr) broken("extensions.subjectAltName", "the CSR lacks it");
  std::map<uint8_t, Strings> given{
      {x509::name_tag::dns, {}}, {x509::name_tag::email, {}}, {x509::name_tag::uri, {}}};
  for (der::Reader list = der::open(extension->value); !list.done();) {
    const der::Element name = list.any();
    if (!given.contains(name.tag))
      broken("extensions.subjectAltName", "it has no place for a name of kind ", name.tag & 0x1f);
    given[name.tag].push_back(name.tag == x509::name_tag::dns ? lower(name.content)
                                                              : Bytes(name.content));
  }
  check_list("DNS", dns_, given[x509::name_tag::dns]);
  check_list("Email", emails_, given[x509::name_tag::email]);
  check_list("URI", uris_, given[x509::name_tag::uri]);
}

void CsrTemplate::check_usages(const x509::Extensions& extensions) const {
  if (usages_in(x509::find(extensions, oid::key_usage)) != usages_) {
    Strings wanted;
    for (const size_t bit : usages_) wanted.emplace_back(usage_names.at(bit));
    broken("extensions.keyUsage", "it must be exactly ", join(wanted));
  }
  if (x509::purposes_in(extensions) != purposes_)
    broken("extensions.extendedKeyUsage", "it must be exactly ",
           join({purposes_.begin(), purposes_.end()}));
}

Bytes CsrTemplate::make_csr(const Identifiers& identifiers,
                            const std::map<std::string, std::string>& subject,
                            const crypto::Signer& key) const {
  x509::Subject name;
  for (const auto& entry : subject) {
    if (!subject_.contains(entry.first) || !is_wildcard(subject_.at(entry.first)))
      throw InputError(
          cat("the template does not leave subject.", printable(entry.first), " open"));
  }
  for (const auto& [field, rule] : subject_) {
    std::string value = is_wildcard(rule) ? "" : rule;
    if (field == "commonName" && rule == any_value) value = default_common_name(identifiers);
    if (subject.contains(field)) value = subject.at(field);
    if (rule == any_value && value.empty())
      throw InputError(cat("the template needs a value for subject.", field));
    name.*std::ranges::find(subject_fields, field, &SubjectField::name)->member = value;
  }
  Bytes list;
  for (const std::string& each : values_of(identifiers))
    list += der::element(x509::name_tag::dns, each);
  for (const std::string& each : emails_) list += der::element(x509::name_tag::email, each);
  for (const std::string& each : uris_) list += der::element(x509::name_tag::uri, each);
  x509::Extensions extensions{{std::string(oid::alt_names), false, der::sequence(list)}};
  if (!usages_.empty()) extensions.push_back(encode_usages(usages_));
  if (!purposes_.empty())
    extensions.push_back(x509::extended_key_usage({purposes_.begin(), purposes_.end()}));
  return x509::make_csr(name, extensions, key);
}

}  // namespace cairn::acme
