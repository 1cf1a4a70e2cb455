#include "jose/jwk.h"

#include "base/encoding.h"

namespace cairn::jose {
namespace {

using crypto::Family;
using crypto::KeyError;
using crypto::PublicKey;

Bytes binary(const Json& jwk, std::string_view name) {
  return from_base64url(jwk.string(name), quote(name));
}

const crypto::Algorithm& named_in(const Json& jwk, std::string_view member, Family family) {
  const std::string& name = jwk.string(member);
  for (const crypto::Algorithm& algorithm : crypto::algorithms()) {
    if (algorithm.family == family && name == algorithm.standard_name) return algorithm;
  }
  throw KeyError(cat(member, ' ', quote(name), " is not supported"));
}

PublicKey read_key(const Json& jwk) {
  if (jwk.has("d") || jwk.has("priv")) throw KeyError("it holds a private key");
  const std::string& type = jwk.string("kty");
  if (type == "RSA") return PublicKey::from_rsa(binary(jwk, "n"), binary(jwk, "e"));
  if (type == "OKP")
    return PublicKey::from_raw(named_in(jwk, "crv", Family::ed25519), binary(jwk, "x"));
  if (type == "AKP")
    return PublicKey::from_raw(named_in(jwk, "alg", Family::ml_dsa), binary(jwk, "pub"));
  if (type != "EC") throw KeyError(cat("kty ", quote(type), " is not supported"));
  const crypto::Algorithm& curve = named_in(jwk, "crv", Family::ec);
  const Bytes x = binary(jwk, "x");
  const Bytes y = binary(jwk, "y");
  const size_t size = curve.key_size / 2;
  if (x.size() != size || y.size() != size) {
    throw KeyError(cat(curve.standard_name, " coordinates must have ", size, " bytes each"));
  }
  return PublicKey::from_raw(curve, cat('\4', x, y));
}

}  // namespace

PublicKey from_jwk(const Json& jwk) {
  try {
    return read_key(jwk);
  } catch (const InputError& error) {
    throw KeyError(cat("the JWK is refused: ", error.what()));
  }
}

Json to_jwk(const PublicKey& key) {
  const crypto::Algorithm& algorithm = key.algorithm();
  const ByteView raw = key.raw();
  switch (algorithm.family) {
    case Family::rsa:
      return Json::Object{{"e", to_base64url(key.rsa_exponent())},
                          {"kty", "RSA"},
                          {"n", to_base64url(key.rsa_modulus())}};
    case Family::ec:
      return Json::Object{{"crv", algorithm.standard_name},
                          {"kty", "EC"},
                          {"x", to_base64url(raw.substr(1, raw.size() / 2))},
                          {"y", to_base64url(raw.substr(1 + (raw.size() / 2)))}};
    case Family::ed25519:
      return Json::Object{
          {"crv", algorithm.standard_name}, {"kty", "OKP"}, {"x", to_base64url(raw)}};
    case Family::ml_dsa:
      return Json::Object{
          {"alg", algorithm.standard_name}, {"kty", "AKP"}, {"pub", to_base64url(raw)}};
    default: throw KeyError(cat(algorithm.standard_name, " keys cannot sign ACME requests"));
  }
}

std::string thumbprint(const PublicKey& key) {
  return to_base64url(crypto::sha256(to_jwk(key).compact()));
}

}  // namespace cairn::jose
