#pragma once

#include "api/acme/handlers.h"

namespace cairn::api::draft04 {

// Everything under /acme-04/: the wire format of draft-barnes-acme-04, over the same rules as
// /acme/. It blocks, and does not throw.
void handle(const Services& services, const net::Request& request, const net::Respond& respond);

}  // namespace cairn::api::draft04
