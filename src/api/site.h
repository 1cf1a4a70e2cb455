#pragma once

#include "api/acme/router.h"

namespace cairn::api {

// Sends each request to the part of the API that its path names.
class Site {
 public:
  explicit Site(Services services);

  // Blocks, so it belongs on a worker. It does not throw.
  void handle(net::Request request, const net::Respond& respond);

 private:
  net::Response answer(const net::Request& request);

  Services services_;
  std::string prefix_;  // The path of the base URL.
  AcmeRouter acme_;
};

}  // namespace cairn::api
