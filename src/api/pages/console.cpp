#include "api/pages/console.h"

#include <algorithm>
#include <array>

#include "api/answers.h"

namespace cairn::api {
namespace {

struct File {
  std::string_view name;
  std::string_view content;
};

constexpr auto files = std::to_array<File>({
#include "web_files.inc"
});

std::string_view media_type_of(std::string_view name) {
  if (name.ends_with(".js")) return "text/javascript; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  return name.ends_with(".svg") ? "image/svg+xml" : "text/html; charset=utf-8";
}

}  // namespace

net::Response console_file(const net::Request& request) {
  constexpr std::string_view folder = "/admin/ui/";
  if (request.method != "GET" && request.method != "HEAD")
    return wrong_method(request.method, "GET, HEAD");
  if (!request.path().starts_with(folder)) {
    net::Response response{.status = 308};
    response.headers.add("Location", "ui/");  // Relative, since a proxy may have added a prefix.
    return response;
  }
  const std::string_view name =
      request.path() == folder ? "index.html" : request.path().substr(folder.size());
  const auto* file = std::ranges::find(files, name, &File::name);
  if (file == files.end()) throw acme::not_found("page");
  net::Response response = net::Response::of(200, media_type_of(name), Bytes(file->content));
  response.headers.add("Content-Security-Policy",
                       "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
                       "connect-src 'self'; base-uri 'none'; "
                       "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for "
                       "'script'; trusted-types 'none'");
  response.headers.add("X-Content-Type-Options", "nosniff");
  response.headers.add("Referrer-Policy", "no-referrer");
  response.headers.add("Cache-Control", "no-cache");
  return response;
}

}  // namespace cairn::api
