#pragma once

#include "api/acme/handlers.h"
#include "telemetry/metrics.h"

namespace cairn::api {

// A word for a path, from a fixed set: it holds no id and no secret.
std::string_view route_of(std::string_view path);

// Throws unless this node could issue.
net::Response readiness(authority::Context& context);
// `gauges` are those that only the server knows.
net::Response metrics_page(const Services& services, std::vector<metrics::Gauge> gauges);

}  // namespace cairn::api
