#pragma once

#include "net/http.h"

namespace cairn::api {

std::string escape_html(std::string_view text);
// A whole page that runs no script, loads nothing and cannot be framed. `body` is HTML.
net::Response html_page(std::string_view title, std::string_view body);

}  // namespace cairn::api
