#pragma once

#include <map>
#include <set>

#include "acme/identifier.h"
#include "x509/csr.h"

namespace cairn::acme {

// What a delegate's CSR must look like (RFC 9115 4). Everything here throws InputError, and names
// the rule by its place in the template.
class CsrTemplate {
 public:
  static constexpr size_t max_size = 32768;

  static CsrTemplate parse(const Json& document);

  // As users write them: "p256", "rsa2048".
  Strings key_types() const;
  // Whether a "*" or a "**" lets the delegate choose DNS names.
  bool leaves_names_open() const;
  bool names(const Identifier& identifier) const;

  void check_names(const Identifiers& identifiers) const;
  // All but the choice among open names, which is the caller's policy.
  void check(const x509::Csr& csr) const;

  // `subject` has values for the template's wildcards, by its names for them.
  Bytes make_csr(const Identifiers& identifiers, const std::map<std::string, std::string>& subject,
                 const crypto::Signer& key) const;

 private:
  struct KeyType {
    std::string type;
    std::string signature;
  };

  void read_extensions(const Json& extensions);
  void check_key(const x509::Csr& csr) const;
  void check_subject(ByteView subject) const;
  void check_alt_names(const x509::Extensions& extensions) const;
  void check_usages(const x509::Extensions& extensions) const;

  std::vector<KeyType> keys_;
  std::map<std::string, std::string> subject_;
  Strings dns_;
  Strings emails_;
  Strings uris_;
  std::set<size_t> usages_;  // The numbers of keyUsage's bits.
  std::set<std::string> purposes_;
};

}  // namespace cairn::acme
