#include "net/http_client.h"

#include "net/http_exchange.h"

namespace cairn::net {

Failure HttpClient::connect(const Url& url, Instant deadline) {
  origin_ = url.origin();
  try {
    connection_ = std::make_unique<Dialer>(loop_, pinned_.empty() ? look_up(url.host) : pinned_,
                                           url.effective_port(), 3s);
  } catch (const std::runtime_error& error) {
    return {Failure::Kind::network, error.what()};
  }
  Failure failure = await(loop_, deadline, [&](const auto& done) { connection_->start(done); });
  if (failure || !url.secure) return failure;
  return await(loop_, deadline,
               [&](const auto& done) { connection_->stream().start_tls({tls_, url.host}, done); });
}

Response HttpClient::send(const Url& url, Request request, Instant deadline) {
  request.target = url.target;
  request.headers.add("Host", url.authority());
  request.headers.add("User-Agent", user_agent_);
  for (bool reusing = connection_ && origin_ == url.origin();; reusing = false) {
    Failure failure = reusing ? Failure() : connect(url, deadline);
    bool stale = false;
    if (!failure) {
      HttpExchange exchange(connection_->stream(), max_body);
      failure = await(loop_, deadline, [&](const auto& done) { exchange.start(request, done); });
      if (!failure) {
        if (!exchange.keep_alive()) disconnect();
        return std::move(exchange.response());
      }
      // The server may have closed the connection while it lay idle.
      stale = reusing && !exchange.heard_anything() && steady_now() < deadline;
    }
    disconnect();
    if (!stale) throw NetworkError(failure.kind, cat(url.origin(), ": ", failure.reason));
  }
}

}  // namespace cairn::net
