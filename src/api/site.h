#pragma once

#include "api/acme/router.h"
#include "api/monitoring.h"
#include "api/pki/routes.h"

namespace cairn::api {

// What a connection may reach, besides /ca/, /healthz and /readyz.
struct Parts {
  bool acme = true;
  bool admin = false;
  bool metrics = false;
};

// Sends each request to the part of the API that its path names.
class Site {
 public:
  using Gauges = std::function<std::vector<metrics::Gauge>()>;

  // X-Forwarded-For counts when it comes from one of `proxies`.
  Site(Services services, std::vector<Network> proxies, Gauges gauges);

  // Blocks, so it belongs on a worker. It does not throw.
  void handle(net::Request request, Parts parts, net::Respond deliver, Instant started);

 private:
  net::Response answer(const net::Request& request, Parts parts);

  Services services_;
  std::vector<Network> proxies_;
  std::string prefix_;  // The path of the base URL.
  AcmeRouter acme_;
  PkiRouter pki_;
  Gauges gauges_;
  std::string id_prefix_;  // Tells this process's request ids from another's.
  std::atomic<uint64_t> requests_ = 0;
};

// The nearest address on the way that is not a trusted proxy's.
IpAddress client_address(const net::Request& request, const std::vector<Network>& proxies);

}  // namespace cairn::api
