#include "x509/signed.h"

#include <array>

#include "crypto/der.h"

namespace cairn::x509 {
namespace {

using crypto::Digest;
using crypto::Family;

struct DigestOids {
  Digest digest;
  std::string_view alone;
  std::string_view with_ecdsa;
  std::string_view with_rsa;
};

constexpr std::array<DigestOids, 3> digest_oids{{
    {Digest::sha256, "2.16.840.1.101.3.4.2.1", "1.2.840.10045.4.3.2", "1.2.840.113549.1.1.11"},
    {Digest::sha384, "2.16.840.1.101.3.4.2.2", "1.2.840.10045.4.3.3", "1.2.840.113549.1.1.12"},
    {Digest::sha512, "2.16.840.1.101.3.4.2.3", "1.2.840.10045.4.3.4", "1.2.840.113549.1.1.13"},
}};
constexpr std::string_view pss_oid = "1.2.840.113549.1.1.10";

// RFC 4055. The mask function is taken to be MGF1 with the same digest: any other fails to verify.
std::optional<crypto::Scheme> pss_scheme(der::Reader parameters) {
  if (!parameters.next_is(der::tag::constructed(0))) return std::nullopt;  // SHA-1
  const std::string hash = parameters.enter(der::tag::constructed(0)).enter().oid();
  if (parameters.next_is(der::tag::constructed(1))) parameters.any();
  int salt_size = 20;
  if (parameters.next_is(der::tag::constructed(2))) {
    const ByteView salt = parameters.enter(der::tag::constructed(2)).unsigned_integer();
    if (salt.size() > 2) return std::nullopt;
    salt_size = static_cast<int>(der::from_big_endian(salt));
  }
  for (const DigestOids& each : digest_oids) {
    if (each.alone == hash)
      return crypto::Scheme{.digest = each.digest, .pss = true, .salt_size = salt_size};
  }
  return std::nullopt;
}

crypto::Scheme scheme_of(ByteView identifier, const crypto::Algorithm& algorithm) {
  der::Reader fields = der::open(identifier);
  const std::string oid = fields.oid();
  if (algorithm.digest == Digest::none && oid == algorithm.oid && fields.done()) return {};
  if (algorithm.family == Family::rsa && oid == pss_oid) {
    if (const auto scheme = pss_scheme(fields.enter())) return *scheme;
  }
  for (const DigestOids& each : digest_oids) {
    if ((algorithm.family == Family::ec && oid == each.with_ecdsa) ||
        (algorithm.family == Family::rsa && oid == each.with_rsa)) {
      return {.digest = each.digest, .der = true};
    }
  }
  throw InputError(cat(
      "the signature algorithm ", oid, " is not accepted for ", algorithm.standard_name, " keys",
      algorithm.digest == Digest::none ? "" : "; sign with SHA-256, SHA-384 or SHA-512"));
}

}  // namespace

Signed Signed::parse(ByteView der) {
  der::Reader fields = der::open(der);
  const Signed result{fields.take(der::tag::sequence).whole, fields.take(der::tag::sequence).whole,
                      fields.bit_string()};
  fields.finish();
  return result;
}

bool Signed::verify(const crypto::PublicKey& key) const {
  return key.verify(body, signature, scheme(key));
}

crypto::Scheme Signed::scheme(const crypto::PublicKey& key) const {
  return scheme_of(algorithm, key.algorithm());
}

Bytes signature_algorithm(const crypto::PublicKey& key) {
  const crypto::Algorithm& algorithm = key.algorithm();
  for (const DigestOids& each : digest_oids) {
    if (each.digest != algorithm.digest) continue;
    return algorithm.family == Family::ec ? der::sequence(der::oid(each.with_ecdsa))
                                          : der::sequence(der::oid(each.with_rsa), der::null());
  }
  return der::sequence(der::oid(algorithm.oid));
}

Digest digest_of(std::string_view oid) {
  for (const DigestOids& each : digest_oids) {
    if (each.alone == oid) return each.digest;
  }
  return oid == "1.3.14.3.2.26" ? Digest::sha1 : Digest::none;
}

Bytes sign(ByteView body, const crypto::Signer& signer) {
  const crypto::PublicKey& key = signer.public_key();
  const Bytes signature = signer.sign(body, {.digest = key.algorithm().digest, .der = true});
  return der::sequence(body, signature_algorithm(key), der::bit_string(signature));
}

}  // namespace cairn::x509
