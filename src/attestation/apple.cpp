// Apple's managed device attestation. Apple's servers sign a certificate for the device's key, with
// what they know of the device in extensions whose values are plain bytes.
#include "attestation/verify.h"

namespace cairn::attestation {
namespace {

constexpr std::string_view serial_oid = "1.2.840.113635.100.8.9.1";
constexpr std::string_view udid_oid = "1.2.840.113635.100.8.9.2";
constexpr std::string_view freshness_oid = "1.2.840.113635.100.8.11.1";

}  // namespace

Attested read_apple(const Object& /*object*/, const x509::Certificate& leaf,
                    const Expectation& expected) {
  const auto value = [&](std::string_view oid) {
    const x509::Extension* extension = x509::find(leaf.extensions, oid);
    return extension == nullptr ? Bytes() : extension->value;
  };
  if (value(freshness_oid).empty()) throw InputError("its freshness extension is missing or empty");
  if (value(freshness_oid) != crypto::sha256(expected.token))
    throw InputError("its freshness code is not the digest of this challenge's token");

  const auto device = expected.identifier.device();
  if (!device || device->kind != x509::DeviceName::Kind::permanent_identifier ||
      !device->oid.empty())
    throw InputError("the apple format shows only a permanent-identifier without an assigner");
  if (value(serial_oid).empty() && value(udid_oid).empty())
    throw InputError("its serial number and UDID extensions are missing or empty");
  if (value(serial_oid) != device->id && value(udid_oid) != device->id)
    throw InputError(cat("neither its serial number nor its UDID is ", quote(device->id)));
  Attested attested{crypto::PublicKey::from_spki(leaf.spki)};
  for (const std::string_view oid : {serial_oid, udid_oid}) {
    if (!value(oid).empty()) attested.names.push_back({device->kind, value(oid)});
  }
  return attested;
}

}  // namespace cairn::attestation
