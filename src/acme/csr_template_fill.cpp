// Makes the CSR that a template asks for.
#include <algorithm>

#include "acme/csr_template_terms.h"
#include "crypto/der.h"

namespace cairn::acme {
namespace {

namespace oid = x509::oid;

x509::Extension encode_usages(const std::set<size_t>& bits) {
  const size_t last = *bits.rbegin();
  Bytes content((last / 8) + 2, '\0');
  content[0] = static_cast<char>(7 - (last % 8));
  for (const size_t bit : bits) writable_octets(content)[(bit / 8) + 1] |= 0x80U >> (bit % 8);
  return {std::string(oid::key_usage), true, der::element(der::tag::bit_string, content)};
}

}  // namespace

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
