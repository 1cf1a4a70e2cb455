#include "api/pki/routes.h"

#include "api/answers.h"
#include "base/encoding.h"
#include "net/url.h"
#include "store/issuers.h"

namespace cairn::api {
namespace {

constexpr std::string_view ocsp_path = "/ca/ocsp";
// How long a cache on the way may hide a revocation.
constexpr Seconds longest_caching = 60s;

net::Response pem_answer(std::string pem) {
  return net::Response::of(200, "application/pem-certificate-chain", std::move(pem));
}

void add_caching(net::Response& response, const x509::Validity& validity, std::string_view tag,
                 Time now) {
  const Seconds age = std::clamp<Seconds>(validity.not_after - now, 0s, longest_caching);
  response.headers.add("Cache-Control",
                       cat("max-age=", age.count(), ", public, no-transform, must-revalidate"));
  response.headers.add("Last-Modified", to_http_date(validity.not_before));
  response.headers.add("Expires", to_http_date(validity.not_after));
  response.headers.add("ETag", tag);
}

// Clients differ on escaping, and on the slash after the responder's URL.
Bytes request_in_path(std::string_view path) try {
  path.remove_prefix(std::min(path.size(), path.find_first_not_of('/', ocsp_path.size())));
  return from_any_base64(net::percent_decode(path), "it");
} catch (const InputError&) {
  return {};
}

}  // namespace

net::Response PkiRouter::handle(const net::Request& request) {
  const std::string_view path = request.path();
  const auto setup = context_.setup();
  const ca::Signer& signer = setup->signer;
  const bool is_ocsp =
      (path == ocsp_path || path.starts_with(cat(ocsp_path, '/'))) && signer.publishing().ocsp;
  if (request.method != "GET" && request.method != "HEAD" &&
      !(is_ocsp && request.method == "POST")) {
    return wrong_method(request.method, is_ocsp ? "GET, HEAD, POST" : "GET, HEAD");
  }
  if (is_ocsp) return ocsp(request);
  if (path == "/ca/root.pem") return pem_answer(signer.roots().front().pem());
  if (path == "/ca/roots.pem") return pem_answer(ca::to_pem(signer.roots()));
  if (const auto wanted = match("/ca/roots/*", path)) {
    for (const x509::Certificate& root : signer.roots()) {
      if (root.hash() == wanted->at(0)) return pem_answer(root.pem());
    }
  }
  const auto arguments = match("/ca/issuers/*/*", path);
  if (const ca::Issuer* issuer = arguments ? signer.find(arguments->at(0)) : nullptr) {
    if (arguments->at(1) == "cert")
      return net::Response::of(200, "application/pkix-cert", issuer->certificate().der);
    if (arguments->at(1) == "chain.pem") return pem_answer(ca::to_pem(issuer->chain));
    if (arguments->at(1) == "crl" && signer.publishing().crl) return crl(request, issuer->id);
  }
  throw acme::not_found("resource");
}

net::Response PkiRouter::crl(const net::Request& request, const std::string& issuer_id) {
  return context_.database.read([&](const store::Reader& tx) {
    const auto latest = store::find_crl(tx, issuer_id);
    if (!latest)
      return problem_answer(
          acme::Problem(acme::ErrorType::server_internal, "the first CRL is not made yet", 503)
              .retry_in(1s));
    const std::string tag = cat('"', latest->number, '"');
    net::Response response =
        request.headers.get("If-None-Match") == tag
            ? net::Response{.status = 304}
            : net::Response::of(200, "application/pkix-crl", store::crl_content(tx, issuer_id));
    add_caching(response, {latest->this_update, latest->next_update}, tag, context_.now());
    return response;
  });
}

net::Response PkiRouter::ocsp(const net::Request& request) {
  const auto [der, validity] =
      responder_.answer(request.method == "POST" ? request.body : request_in_path(request.path()));
  net::Response response = net::Response::of(200, "application/ocsp-response", der);
  if (validity) {
    add_caching(response, *validity, cat('"', to_hex(crypto::sha256(der)), '"'), context_.now());
  } else {
    response.headers.add("Cache-Control", "no-store");
  }
  return response;
}

}  // namespace cairn::api
