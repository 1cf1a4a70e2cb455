// WebAuthn 8.3, with the key authorization as attToBeSigned.
#include <algorithm>

#include "attestation/tpm_structures.h"
#include "attestation/verify.h"
#include "crypto/der.h"

namespace cairn::attestation {
namespace {

constexpr std::string_view attestation_key_purpose = "2.23.133.8.3";

// The TPM's manufacturer, model and version (TCG EK Credential Profile 3.2.9).
bool describes_its_tpm(const x509::Extension& alt_names) {
  Strings found;
  for (der::Reader list = der::open(alt_names.value); !list.done();) {
    const der::Element name = list.any();
    if (name.tag != x509::name_tag::directory) continue;
    for (const x509::Attribute& each : x509::attributes_of(name.content)) {
      if (!each.value.empty()) found.push_back(each.oid);
    }
  }
  return contains(found, "2.23.133.2.1") && contains(found, "2.23.133.2.2") &&
         contains(found, "2.23.133.2.3");
}

// WebAuthn 8.3.1. Only a certificate of version 3 has extensions.
void check_certificate(const x509::Certificate& leaf, const acme::Identifier& identifier) {
  const auto refuse = [](const auto&... why) {
    throw InputError(cat("the attestation key's certificate ", why...));
  };
  if (leaf.subject != der::sequence("")) refuse("must have an empty subject");
  if (!x509::purposes_in(leaf.extensions).contains(std::string(attestation_key_purpose)))
    refuse("lacks the extended key usage ", attestation_key_purpose);
  const x509::Extension* constraints = x509::find(leaf.extensions, x509::oid::basic_constraints);
  if (constraints == nullptr || constraints->value != x509::end_entity_constraints().value)
    refuse("must have basic constraints that say it is no CA");
  const x509::Extension* alt_names = x509::find(leaf.extensions, x509::oid::alt_names);
  if (alt_names == nullptr || !describes_its_tpm(*alt_names))
    refuse("lacks the TPM's manufacturer, model and version in its subjectAltName");
  const auto devices = x509::AltNames::parse(alt_names->value).devices;
  if (std::ranges::find(devices, identifier.device()) == devices.end())
    refuse("does not name ", quote(identifier.text()));
}

void check_signature(const Object& object, const CoseAlgorithm& algorithm,
                     const crypto::PublicKey& key) {
  if (key.algorithm().family != algorithm.family)
    throw InputError("\"alg\" does not go with the attestation key");
  const auto verifies = [&](ByteView signature) {
    return key.verify(object.bytes("certInfo"), signature, algorithm.scheme);
  };
  // The standard has a TPMT_SIGNATURE here. Windows sends the bare signature.
  if (!verifies(object.bytes("sig")) && !verifies(TpmSignature::parse(object.bytes("sig")).value))
    throw InputError("the signature over certInfo does not verify");
}

}  // namespace

Attested read_tpm(const Object& object, const x509::Certificate& leaf,
                  const Expectation& expected) {
  if (object.text("ver") != "2.0") throw InputError(R"("ver" must be "2.0")");
  check_certificate(leaf, expected.identifier);
  const CoseAlgorithm& algorithm = CoseAlgorithm::numbered(object.integer("alg"));
  const TpmCertification certification = TpmCertification::parse(object.bytes("certInfo"));
  const TpmPublic area = TpmPublic::parse(object.bytes("pubArea"));
  check_signature(object, algorithm, crypto::PublicKey::from_spki(leaf.spki));
  if (certification.extra_data != crypto::hash(algorithm.scheme.digest, expected.key_authorization))
    throw InputError("extraData is not the digest of this challenge's key authorization");
  if (certification.name != area.name)
    throw InputError("certInfo certifies another key than pubArea");
  // A TPM also certifies keys that were merely loaded into it.
  if (!area.stays_inside)
    throw InputError(
        "the key can exist outside the TPM: it needs fixedTPM, fixedParent and "
        "sensitiveDataOrigin");
  return {area.key, x509::alt_names_in(leaf.extensions).devices};
}

}  // namespace cairn::attestation
