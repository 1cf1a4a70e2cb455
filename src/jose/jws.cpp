#include "jose/jws.h"

#include <algorithm>
#include <array>

#include "base/encoding.h"

namespace cairn::jose {
namespace {

using crypto::Digest;

struct JwsAlgorithm {
  std::string_view name;
  std::string_view key;
  crypto::Scheme scheme;
};

// The first row for a key is the one it signs with.
constexpr auto table = std::to_array<JwsAlgorithm>({
    {"ES256", "p256", {Digest::sha256}},
    {"ES384", "p384", {Digest::sha384}},
    {"ES512", "p521", {Digest::sha512}},
    {"RS256", "rsa", {Digest::sha256}},
    {"PS256", "rsa", {Digest::sha256, true}},
    {"EdDSA", "ed25519", {}},
    {"ML-DSA-44", "ml-dsa-44", {}},
    {"ML-DSA-65", "ml-dsa-65", {}},
    {"ML-DSA-87", "ml-dsa-87", {}},
});

const JwsAlgorithm* find_row(std::string_view JwsAlgorithm::* column, std::string_view value) {
  const auto* row = std::ranges::find(table, value, column);
  return row == table.end() ? nullptr : row;
}

Digest mac_digest(std::string_view name) {
  if (name == "HS256") return Digest::sha256;
  if (name == "HS384") return Digest::sha384;
  return name == "HS512" ? Digest::sha512 : Digest::none;
}

Json assemble(const Json& header, ByteView payload, const std::function<Bytes(ByteView)>& sign) {
  const std::string head = to_base64url(header.compact());
  const std::string body = to_base64url(payload);
  return Json::Object{{"protected", head},
                      {"payload", body},
                      {"signature", to_base64url(sign(cat(head, '.', body)))}};
}

}  // namespace

Strings signature_algorithms() {
  Strings names;
  for (const JwsAlgorithm& row : table) names.emplace_back(row.name);
  return names;
}

bool can_sign_requests(const crypto::Algorithm& algorithm) {
  return find_row(&JwsAlgorithm::key, algorithm.name) != nullptr;
}

Jws Jws::parse(const Json& object) {
  if (object.has("signatures")) throw InputError("a JWS must be flattened, with one signature");
  if (object.has("header")) throw InputError("a JWS must not have an unprotected header");
  const Bytes header = from_base64url(object.string("protected"), "the protected header");
  return with_header(Json::parse_object(header, "the protected header"), object);
}

Jws Jws::with_header(Json header, const Json& object) {
  const std::string& body = object.string("payload");
  Jws jws;
  jws.header = std::move(header);
  if (jws.header.has("crit") || jws.header.has("b64")) {
    throw InputError(R"(a JWS header must not have "crit" or "b64")");
  }
  jws.algorithm = jws.header.string("alg");
  jws.payload = from_base64url(body, "the payload");
  jws.signature = from_base64url(object.string("signature"), "the signature");
  jws.signing_input = cat(object.text("protected"), '.', body);
  return jws;
}

bool Jws::suits(const crypto::PublicKey& key) const {
  const JwsAlgorithm* row = find_row(&JwsAlgorithm::name, algorithm);
  return row != nullptr && row->key == key.algorithm().name;
}

bool Jws::verify(const crypto::PublicKey& key) const {
  return suits(key) &&
         key.verify(signing_input, signature, find_row(&JwsAlgorithm::name, algorithm)->scheme);
}

bool Jws::uses_mac() const { return mac_digest(algorithm) != Digest::none; }

bool Jws::verify_mac(ByteView secret) const {
  return uses_mac() && crypto::equal_in_constant_time(
                           signature, crypto::hmac(mac_digest(algorithm), secret, signing_input));
}

Json sign(Json header, ByteView payload, const crypto::Signer& key) {
  const crypto::Algorithm& algorithm = key.public_key().algorithm();
  const JwsAlgorithm* row = find_row(&JwsAlgorithm::key, algorithm.name);
  if (row == nullptr)
    throw crypto::KeyError(cat(algorithm.standard_name, " keys cannot sign ACME requests"));
  return assemble(header.set("alg", row->name), payload,
                  [&](ByteView input) { return key.sign(input, row->scheme); });
}

Json sign_with_mac(Json header, ByteView payload, ByteView secret) {
  return assemble(header.set("alg", "HS256"), payload,
                  [&](ByteView input) { return crypto::hmac(Digest::sha256, secret, input); });
}

}  // namespace cairn::jose
