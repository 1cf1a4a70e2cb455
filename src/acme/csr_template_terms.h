#pragma once

// The words of a CSR template (RFC 9115 4.1), for the files that read, check and fill one.
#include <array>

#include "acme/csr_template.h"

namespace cairn::acme {

constexpr std::string_view optional_value = "*";
constexpr std::string_view any_value = "**";

struct SubjectField {
  std::string_view name;
  std::string_view oid;
  std::string x509::Subject::* member;
};
inline constexpr auto subject_fields = std::to_array<SubjectField>({
    {"country", "2.5.4.6", &x509::Subject::country},
    {"stateOrProvince", "2.5.4.8", &x509::Subject::province},
    {"locality", "2.5.4.7", &x509::Subject::locality},
    {"organization", "2.5.4.10", &x509::Subject::organization},
    {"organizationalUnit", "2.5.4.11", &x509::Subject::unit},
    {"emailAddress", "1.2.840.113549.1.9.1", &x509::Subject::email},
    {"commonName", "2.5.4.3", &x509::Subject::common_name},
});

// In the order of their bits.
inline constexpr auto usage_names = std::to_array<std::string_view>(
    {"digitalSignature", "nonRepudiation", "keyEncipherment", "dataEncipherment", "keyAgreement",
     "keyCertSign", "cRLSign", "encipherOnly", "decipherOnly"});

inline bool is_wildcard(std::string_view rule) {
  return rule == optional_value || rule == any_value;
}

}  // namespace cairn::acme
