#include "net/url.h"

#include <algorithm>
#include <boost/url/encode.hpp>
#include <boost/url/parse.hpp>
#include <boost/url/pct_string_view.hpp>
#include <boost/url/rfc/unreserved_chars.hpp>
#include <boost/url/url.hpp>

#include "base/error.h"

namespace cairn::net {

namespace urls = boost::urls;

namespace {

[[noreturn]] void refuse(std::string_view text, std::string_view why) {
  throw InputError(cat(quote(text), " is not a usable URL: ", why));
}

urls::url_view parse_reference(std::string_view text) {
  if (text.size() > Url::max_size)
    refuse(text, cat("it is over the limit of ", Url::max_size, " characters"));
  const auto parsed = urls::parse_uri_reference(text);
  if (!parsed) refuse(text, "its syntax is wrong");
  return *parsed;
}

}  // namespace

Url Url::parse(std::string_view text) {
  const urls::url_view view = parse_reference(text);
  const std::string scheme = lower(view.scheme());
  if (scheme != "http" && scheme != "https") refuse(text, "it must start with https:// or http://");
  if (view.has_userinfo()) throw InputError("a URL must not hold a user name or password");
  Url url{.secure = scheme == "https",
          .host = lower(std::string_view(view.encoded_host_address()))};
  if (url.host.empty()) refuse(text, "it has no host");
  if (!view.port().empty()) {
    const auto port = parse_number(view.port());
    if (!port || *port < 1 || *port > 65535) refuse(text, "its port is out of range");
    url.port = static_cast<uint16_t>(*port);
  }
  url.target = std::string_view(view.encoded_target());
  if (!url.target.starts_with('/')) url.target.insert(0, 1, '/');
  return url;
}

Url Url::resolve(std::string_view reference) const {
  const std::string base = text();
  urls::url resolved;
  if (!urls::resolve(parse_reference(base), parse_reference(reference), resolved))
    refuse(reference, "it leads nowhere");
  return parse(resolved.buffer());
}

std::string Url::authority() const {
  const std::string name = host.find(':') == std::string::npos ? host : cat('[', host, ']');
  return effective_port() == (secure ? 443 : 80) ? name : cat(name, ':', effective_port());
}

Query parse_query(std::string_view text) {
  Query query;
  for (std::string& pair : split(text, '&')) {
    if (pair.empty()) continue;
    std::ranges::replace(pair, '+', ' ');
    const size_t equals = pair.find('=');
    const std::string name = percent_decode(pair.substr(0, equals));
    if (!query
             .emplace(name,
                      equals == std::string::npos ? "" : percent_decode(pair.substr(equals + 1)))
             .second) {
      throw InputError(cat("the parameter ", quote(name), " is given twice"));
    }
  }
  return query;
}

std::string percent_encode(std::string_view text) {
  return urls::encode(text, urls::unreserved_chars);
}

std::string percent_decode(std::string_view text) {
  const auto checked = urls::make_pct_string_view(text);
  if (!checked) throw InputError(cat(quote(text), " has a broken percent escape"));
  return checked->decode();
}

}  // namespace cairn::net
