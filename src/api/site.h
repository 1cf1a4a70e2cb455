#pragma once

#include "api/acme/router.h"
#include "api/pki/routes.h"

namespace cairn::api {

// What a connection may reach, besides /ca/ and /healthz.
struct Parts {
  bool acme = true;
  bool admin = false;
};

// Sends each request to the part of the API that its path names.
class Site {
 public:
  // X-Forwarded-For counts when it comes from one of `proxies`.
  Site(Services services, std::vector<Network> proxies);

  // Blocks, so it belongs on a worker. It does not throw.
  void handle(net::Request request, Parts parts, const net::Respond& respond);

 private:
  net::Response answer(const net::Request& request, Parts parts);

  Services services_;
  std::vector<Network> proxies_;
  std::string prefix_;  // The path of the base URL.
  AcmeRouter acme_;
  PkiRouter pki_;
};

// The nearest address on the way that is not a trusted proxy's.
IpAddress client_address(const net::Request& request, const std::vector<Network>& proxies);

}  // namespace cairn::api
