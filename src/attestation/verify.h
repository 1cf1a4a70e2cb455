#pragma once

#include <map>

#include "acme/identifier.h"
#include "attestation/object.h"
#include "x509/certificate.h"

// device-attest-01: what a statement shows. Everything here throws InputError, with the reason.
namespace cairn::attestation {

// By format.
using Roots = std::map<std::string, std::vector<x509::Certificate>, std::less<>>;

struct Expectation {
  acme::Identifier identifier;
  std::string token;
  std::string key_authorization;
};

struct Attested {
  crypto::PublicKey key;
  std::vector<x509::DeviceName> names;  // All that the statement has for the device.
  std::string format;
  std::string root;  // Its fingerprint.
};

Strings formats();

// Revocation of the attesting certificates is not checked.
Attested verify(ByteView cbor, const Expectation& expected, const Roots& roots, Time now);

// One for each format. `leaf` is the first of x5c. They return the key and the names, and leave the
// question of who vouches for `leaf` to verify().
Attested read_tpm(const Object& object, const x509::Certificate& leaf, const Expectation& expected);
Attested read_apple(const Object& object, const x509::Certificate& leaf,
                    const Expectation& expected);

}  // namespace cairn::attestation
