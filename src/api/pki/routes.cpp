#include "api/pki/routes.h"

#include "api/answers.h"

namespace cairn::api {

net::Response handle_pki(authority::Context& context, const net::Request& request) {
  if (request.method != "GET" && request.method != "HEAD")
    return wrong_method(request.method, "GET, HEAD");
  const auto setup = context.setup();
  if (request.path() == "/ca/root.pem") {
    return net::Response::of(
        200, "application/pem-certificate-chain",
        setup->signer.issuer(std::string(ca::default_name)).chain.back().pem());
  }
  if (const auto arguments = match("/ca/issuers/*/cert", request.path())) {
    for (const ca::Issuer* issuer : setup->signer.issuers()) {
      if (issuer->id == arguments->at(0))
        return net::Response::of(200, "application/pkix-cert", issuer->certificate().der);
    }
  }
  throw acme::not_found("resource");
}

}  // namespace cairn::api
