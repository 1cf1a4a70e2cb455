#include "x509/ocsp.h"

#include "x509/signed.h"

namespace cairn::x509 {
namespace {

using der::tag::constructed;

constexpr std::string_view nonce_oid = "1.3.6.1.5.5.7.48.1.2";
constexpr size_t max_nonce = 131;  // 128 bytes in an OCTET STRING

CertId read_cert_id(ByteView der) {
  der::Reader fields = der::open(der);
  CertId id{Bytes(der), digest_of(fields.enter().oid()),
            Bytes(fields.take(der::tag::octet_string).content),
            Bytes(fields.take(der::tag::octet_string).content),
            Bytes(fields.take(der::tag::integer).content)};
  fields.finish();
  return id;
}

Bytes generalized(Time time) {
  return der::element(der::tag::generalized_time, format_time(time, "%Y%m%d%H%M%SZ"));
}

Bytes status_of(const OcspBody::Answer& answer) {
  if (!answer.revoked) return der::element(der::tag::context(answer.known ? 0 : 2), "");
  const auto& [time, reason] = *answer.revoked;
  return der::element(
      constructed(1),
      generalized(time) +
          (reason == 0 ? "" : der::element(constructed(0), der::enumerated(reason))));
}

}  // namespace

bool CertId::is_under(ByteView issuer_name, const crypto::PublicKey& issuer_key) const {
  return digest != crypto::Digest::none && name_hash == crypto::hash(digest, issuer_name) &&
         key_hash == crypto::hash(digest, issuer_key.raw());
}

OcspRequest OcspRequest::parse(ByteView der) {
  if (der.size() > max_size) throw InputError(cat("it is over the limit of ", max_size, " bytes"));
  der::Reader fields = der::open(der).enter();
  for (const uint8_t skipped : {constructed(0), constructed(1)}) {
    if (fields.next_is(skipped)) fields.any();
  }
  OcspRequest request;
  for (der::Reader list = fields.enter(); !list.done();)
    request.certificates.push_back(read_cert_id(list.enter().take(der::tag::sequence).whole));
  if (request.certificates.empty() || request.certificates.size() > max_certificates)
    throw InputError(cat("it must ask about 1 to ", max_certificates, " certificates"));
  for (const Extension& extension :
       fields.done() ? Extensions() : parse_extensions(fields.take(constructed(2)).content)) {
    if (extension.oid == nonce_oid) request.nonce = extension.value;
    if (extension.oid != nonce_oid && extension.critical)
      throw InputError("it has an unknown critical extension");
  }
  if (request.nonce.size() > max_nonce) throw InputError("its nonce is too long");
  fields.finish();
  return request;
}

Bytes OcspBody::encode(const crypto::PublicKey& responder) const {
  const Bytes this_update = generalized(validity.not_before);
  const Bytes next_update = der::element(constructed(0), generalized(validity.not_after));
  Bytes list;
  for (const Answer& answer : answers)
    list += der::sequence(answer.cert_id, status_of(answer), this_update, next_update);
  return der::sequence(
      der::element(constructed(2),
                   der::octet_string(crypto::hash(crypto::Digest::sha1, responder.raw()))),
      this_update, der::sequence(list),
      nonce.empty()
          ? ""
          : der::element(constructed(1), x509::encode({{std::string(nonce_oid), false, nonce}})));
}

Bytes ocsp_response(OcspFailure failure) {
  return der::sequence(der::enumerated(static_cast<int64_t>(failure)));
}

Bytes ocsp_response(ByteView basic_response) {
  static const Bytes basic = der::oid("1.3.6.1.5.5.7.48.1.1");
  return der::sequence(
      der::enumerated(0),
      der::element(constructed(0), der::sequence(basic, der::octet_string(basic_response))));
}

}  // namespace cairn::x509
