#include "api/acme/handlers.h"
#include "authority/finalization.h"
#include "authority/revocation.h"
#include "base/encoding.h"

namespace cairn::api {
namespace {

authority::Revocation read_revocation(const SignedRequest& request) {
  const Json payload = request.json();
  return {from_base64url(payload.string("certificate"), "the certificate"),
          payload.optional_integer("reason")};
}

}  // namespace

net::Response certificate(const Services& services, const AccountRequest& request) {
  request.require_get();
  authority::Download download =
      authority::download_certificate(services.context, request.caller, request.arguments.at(0));
  if (lower(request.http.headers.get("Accept")) != "application/pkix-cert") {
    return net::Response::of(200, "application/pem-certificate-chain",
                             to_pem("CERTIFICATE", download.der) + download.issuer_chain);
  }
  net::Response response = net::Response::of(200, "application/pkix-cert", std::move(download.der));
  add_link(response, services.links.issuer(download.issuer_id), "up");
  return response;
}

net::Response revoke_certificate(const Services& services, const AnyRequest& request) {
  if (const auto* by_account = std::get_if<AccountRequest>(&request)) {
    authority::revoke_by_account(services.context, by_account->caller,
                                 read_revocation(*by_account));
  } else {
    const auto& by_key = std::get<KeyRequest>(request);
    authority::revoke_by_key(services.context, by_key.key, read_revocation(by_key));
  }
  return {};
}

}  // namespace cairn::api
