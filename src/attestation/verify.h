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
  std::string format;
  std::string root;  // Its fingerprint.
};

Strings formats();

// Revocation of the attesting certificates is not checked.
Attested verify(ByteView cbor, const Expectation& expected, const Roots& roots, Time now);

// One for each format. `leaf` is the first of x5c. They return the attested key, and leave the
// question of who vouches for `leaf` to verify().
crypto::PublicKey read_tpm(const Object& object, const x509::Certificate& leaf,
                           const Expectation& expected);
crypto::PublicKey read_apple(const Object& object, const x509::Certificate& leaf,
                             const Expectation& expected);

}  // namespace cairn::attestation
