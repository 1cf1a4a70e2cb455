#include "x509/csr.h"

#include "x509/extensions.h"
#include "x509/signed.h"

namespace cairn::x509 {
namespace {

constexpr std::string_view extension_request_oid = "1.2.840.113549.1.9.14";

void read_attributes(der::Reader attributes, Csr& csr) {
  for (bool seen = false; !attributes.done();) {
    der::Reader attribute = attributes.enter();
    if (std::string oid = attribute.oid(); oid != extension_request_oid) {
      csr.other_attributes.push_back(std::move(oid));
      continue;
    }
    if (seen) throw InputError("it has two extensionRequest attributes");
    seen = true;
    csr.extensions = parse_extensions(attribute.take(der::tag::set).content);
    attribute.finish();
  }
}

}  // namespace

Csr Csr::parse(ByteView der) {
  if (der.starts_with("-----BEGIN")) throw InputError("it is PEM, and must be DER");
  const Signed envelope = Signed::parse(der);
  der::Reader fields = der::open(envelope.body);
  fields.unsigned_integer();  // There is only one version, and old clients number it wrongly.
  const ByteView subject = fields.take(der::tag::sequence).whole;
  Csr csr{crypto::PublicKey::from_spki(fields.take(der::tag::sequence).whole),
          x509::common_names(subject)};
  if (!fields.done()) read_attributes(fields.enter(der::tag::constructed(0)), csr);
  csr.names = alt_names_in(csr.extensions);
  csr.subject = subject;
  fields.finish();
  if (!csr.key.algorithm().signs()) {
    throw InputError("an ML-KEM key cannot sign a CSR; send it as popKey in a new order");
  }
  if (!envelope.verify(csr.key)) throw InputError("its signature does not verify");
  csr.scheme = envelope.scheme(csr.key);
  return csr;
}

Bytes make_csr(const Subject& subject, const Extensions& extensions, const crypto::Signer& key) {
  const Bytes attributes = der::sequence(der::oid(extension_request_oid),
                                         der::element(der::tag::set, encode(extensions)));
  return sign(der::sequence(der::integer(0), subject.encode(), key.public_key().spki(),
                            der::element(der::tag::constructed(0), attributes)),
              key);
}

}  // namespace cairn::x509
