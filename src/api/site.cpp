#include "api/site.h"

#include "api/pki/routes.h"
#include "net/url.h"

namespace cairn::api {

Site::Site(Services services)
    : services_(std::move(services)),
      prefix_(net::Url::parse(services_.links.base + "/").target),
      acme_(services_) {}

void Site::handle(net::Request request, const net::Respond& respond) {
  // A proxy may pass the prefix on, or strip it.
  if (request.target.starts_with(prefix_)) request.target.erase(0, prefix_.size() - 1);
  if (request.path() != "/healthz" && !request.path().starts_with("/ca/")) {
    acme_.handle(request, respond);
    return;
  }
  try {
    respond(answer(request));
  } catch (const std::exception&) {
    respond(problem_answer(current_problem()));
  }
}

net::Response Site::answer(const net::Request& request) {
  if (request.fault) throw refusal_of(*request.fault);
  if (request.path() == "/healthz") return net::Response::of(200, "text/plain", "ok\n");
  return handle_pki(services_.context, request);
}

}  // namespace cairn::api
