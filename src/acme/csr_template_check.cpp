// Holds a delegate's order and CSR to their template.
#include <algorithm>

#include "acme/csr_template_terms.h"
#include "crypto/der.h"

namespace cairn::acme {
namespace {

namespace oid = x509::oid;
using crypto::Digest;

[[noreturn]] void broken(std::string_view rule, const auto&... why) {
  throw InputError(cat("the template's rule ", rule, " is broken: ", why...));
}

// Empty for one that no template can name.
std::string signature_name(crypto::Family family, const crypto::Scheme& scheme) {
  const int bits =
      scheme.digest == Digest::sha256 ? 256 : (scheme.digest == Digest::sha384 ? 384 : 512);
  if (family == crypto::Family::ec) return cat("ecdsa-with-SHA", bits);
  if (family != crypto::Family::rsa || (scheme.pss && scheme.salt_size != bits / 8)) return "";
  return cat("sha", bits, scheme.pss ? "WithRSAandMGF1" : "WithRSAEncryption");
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

}  // namespace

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

}  // namespace cairn::acme
