#pragma once

#include "authority/context.h"
#include "net/http.h"

namespace cairn::api {

// Everything under /ca/: what relying parties fetch. Throws Refusal.
net::Response handle_pki(authority::Context& context, const net::Request& request);

}  // namespace cairn::api
