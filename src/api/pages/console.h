#pragma once

#include "net/http.h"

namespace cairn::api {

// The files of web/, under /admin/ui/. They hold no data, so they need no token.
net::Response console_file(const net::Request& request);

}  // namespace cairn::api
