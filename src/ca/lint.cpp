#include "ca/lint.h"

namespace cairn::ca {

Strings lint(ByteView body, const Request& request, const Profile& profile, const Issuer& issuer) {
  const auto leaf = x509::CertificateBody::parse(body);
  const x509::AltNames names = x509::alt_names_in(leaf.extensions);
  const x509::Validity bounds = issuer.validity();
  Strings findings;
  const auto expect = [&](bool holds, const char* finding) {
    if (!holds) findings.emplace_back(finding);
  };
  expect(leaf.spki == request.key.spki(), "the key is not the one requested, byte for byte");
  expect(names.size() > 0 && names == acme::to_alt_names(request.names),
         "the names are not those requested");
  for (const std::string& name : x509::common_names(leaf.subject)) {
    expect(contains(acme::values_of(request.names), name),
           "the common name is not among the names");
  }
  expect(
      leaf.validity.not_before >= bounds.not_before && leaf.validity.not_after <= bounds.not_after,
      "the validity reaches outside the issuer's");
  expect(leaf.validity.not_after - leaf.validity.not_before <= profile.lifetime,
         "the validity is longer than the profile's");
  return findings;
}

}  // namespace cairn::ca
