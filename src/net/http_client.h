#pragma once

#include "net/blocking.h"
#include "net/dialer.h"
#include "net/http.h"
#include "net/url.h"

namespace cairn::net {

// Blocking HTTP, for one thread at a time. It keeps its last connection open, and follows no
// redirects.
class HttpClient {
 public:
  static constexpr size_t max_body = size_t{16} << 20;

  HttpClient(TlsContext tls, std::string user_agent)
      : tls_(std::move(tls)), user_agent_(std::move(user_agent)) {}

  // The request's target and Host come from `url`. Throws NetworkError.
  Response send(const Url& url, Request request, Instant deadline);
  // When there are any, every connection goes to these, whatever the URL's host.
  void pin(std::vector<IpAddress> addresses) { pinned_ = std::move(addresses); }
  void disconnect() { connection_.reset(); }

 private:
  Failure connect(const Url& url, Instant deadline);

  TlsContext tls_;
  std::string user_agent_;
  Loop loop_;
  std::string origin_;
  std::vector<IpAddress> pinned_;
  std::unique_ptr<Dialer> connection_;
};

}  // namespace cairn::net
