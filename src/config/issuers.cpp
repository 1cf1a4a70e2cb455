#include <algorithm>

#include "config/config.h"
#include "config/mailboxes.h"
#include "crypto/pkcs11.h"

namespace cairn::config {
namespace {

void read_subtrees(const Section& section, const std::string& prefix,
                   x509::NameConstraints::Subtrees& subtrees) {
  section.read_list(prefix + "_domains", subtrees.dns, parse_domain);
  section.read_list(prefix + "_emails", subtrees.emails, parse_email_subtree);
  section.read_list(prefix + "_networks", subtrees.ips,
                    [](const std::string& text) { return Network::parse(text).with_mask(); });
}

// The bounds are those of RFC 5280, appendix A.
void read_subject(const Section& section, ca::CaSubject& subject) {
  const auto read = [&](std::string_view key, std::string& target, size_t most) {
    section.read(key, target, [&](const std::string& text) { return parse_name_part(text, most); });
  };
  section.read("country", subject.country, parse_country);
  read("province", subject.province, 128);
  read("locality", subject.locality, 128);
  read("organization", subject.organization, 64);
  read("organizational_unit", subject.unit, 64);
  read("common_name", subject.common_name, x509::Subject::max_common_name);
  section.read("email", subject.email, [](const std::string& text) {
    if (text.size() > 255 || !mail::is_plain_address(text) || printable(text) != text)
      throw InputError("must be a bare address in ASCII, such as pki@example.com");
    return text;
  });
  section.read("domain", subject.domain, parse_domain);
}

void read_constraints(const Section& section, x509::NameConstraints& constraints) {
  read_subtrees(section, "permit", constraints.permitted);
  read_subtrees(section, "exclude", constraints.excluded);
  // To RFC 5280, a kind of name with no permitted subtree is free. An operator would not expect
  // that.
  if (constraints.permitted.empty()) return;
  if (constraints.permitted.dns.empty()) constraints.excluded.dns = {""};
  if (constraints.permitted.ips.empty())
    constraints.excluded.ips = {Bytes(8, '\0'), Bytes(32, '\0')};
}

}  // namespace

void read_issuers(const Section& issuers, ca::HierarchySettings& hierarchy) {
  auto tables = issuers.named_tables();
  tables.emplace(ca::default_name, issuers.table(ca::default_name));
  for (const auto& [name, section] : tables) {
    check_name(issuers, name);
    ca::IssuerSettings& issuer = hierarchy.issuers[name];
    section.read("key_type", issuer.key_type, [](const std::string& text) {
      if (!crypto::algorithm_of_key_type(text).signs())
        throw InputError("an ML-KEM key cannot sign certificates");
      return text;
    });
    section.read("lifetime", issuer.lifetime, 1h, Days(7305));
    section.read("warn_before", issuer.warn_before, 0s, Days(7305));
    section.read("key", issuer.key_uri, [](const std::string& text) {
      if (text.empty()) return text;
      if (!crypto::is_pkcs11_uri(text))
        throw InputError("must be a PKCS#11 URI; for a file, see cairn issuer import");
      crypto::check_pkcs11_uri(text);
      return text;
    });
    section.read("root", issuer.root, [&](const std::string& text) {
      ca::check_name(text);
      if (name == ca::default_name && text != name)
        throw InputError("the default issuer is always under the default root");
      return text;
    });
    read_constraints(section, issuer.constraints);
    read_subject(section.table("subject"), issuer.subject);
    issuer.crl_scope = static_cast<ca::CrlScope>(
        section.read_choice("crl_scope", {"auto", "complete", "partial"}, 0));
  }
}

void read_root_subjects(const Section& roots, ca::HierarchySettings& hierarchy) {
  auto tables = roots.named_tables();
  tables.emplace(ca::default_name, roots.table(ca::default_name));
  for (const auto& table : tables) {
    const std::string& name = table.first;
    if (std::ranges::none_of(hierarchy.issuers,
                             [&](const auto& issuer) { return issuer.second.root == name; }))
      roots.fail(name, "no issuer has this as its root");
    read_subject(table.second.table("subject"), hierarchy.root_subjects[name]);
  }
}

}  // namespace cairn::config
