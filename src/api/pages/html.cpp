#include "api/pages/html.h"

namespace cairn::api {

std::string escape_html(std::string_view text) {
  std::string out;
  for (const char c : text)
    out += std::string_view("&<>\"'").find(c) == std::string_view::npos ? cat(c)
                                                                        : cat("&#", int{c}, ';');
  return out;
}

net::Response html_page(std::string_view title, std::string_view body) {
  net::Response response = net::Response::of(
      200, "text/html; charset=utf-8",
      cat(R"(<!doctype html><html lang="en"><meta name="viewport" content="width=device-width"><meta name="color-scheme" content="light dark"><title>)",
          escape_html(title), "</title><h1>", escape_html(title), "</h1>", body, "</html>\n"));
  response.headers.add("Content-Security-Policy",
                       "default-src 'none'; form-action 'self'; frame-ancestors 'none'");
  response.headers.add("Referrer-Policy", "no-referrer");
  response.headers.add("Cache-Control", "no-store");
  return response;
}

}  // namespace cairn::api
