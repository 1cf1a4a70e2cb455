#pragma once

#include "base/json.h"
#include "cairn/client.h"
#include "client/errors.h"
#include "client/keys.h"
#include "net/http_client.h"

namespace cairn::client {

struct Answer {
  net::Response response;

  // These throw a `protocol` Error.
  Json json() const;
  std::string location() const;
  // Zero when there is none.
  Seconds retry_after() const;
  // Throws the Error that any other status stands for.
  void require_success(const std::string& url) const;
};

// One request, whose failure to get an answer is an Error.
Answer exchange(net::HttpClient& http, const net::Url& url, net::Request request, Instant deadline);

// Requests to one CA: nonces, signatures, retries and the deadline.
class Transport {
 public:
  explicit Transport(ClientOptions options);

  // Sets the deadline, unless an outer call has.
  class Call {
   public:
    explicit Call(Transport& transport);
    Call(const Call&) = delete;
    ~Call() { --transport_.depth_; }

   private:
    Transport& transport_;
  };

  const Json& directory_document();
  // From the directory. Throws an `unsupported` Error when it has none of this name.
  std::string url_of(std::string_view resource);

  // A status other than success is an Error.
  Answer get(const std::string& url);
  // Without a `kid` the key goes in the header. An empty payload is a POST-as-GET.
  Answer post(const std::string& url, std::string_view payload, const crypto::Signer& key,
              const std::string& kid);

  // Throws, naming what was awaited, when the time is up.
  void pause(Milliseconds time, std::string_view awaited) const;
  void progress(const std::string& line) const;
  void warn(const std::string& line) const;

 private:
  Answer send_once(const std::string& url, net::Request request);
  Answer with_retries(const std::function<Answer()>& send);
  void check_cancelled() const;

  ClientOptions options_;
  net::HttpClient http_;
  Json directory_;
  std::string nonce_;
  Instant deadline_;
  int depth_ = 0;
};

// Waits between polls: as long as the CA asks, or else longer each time.
class Poller {
 public:
  Poller(const Transport& transport, std::string awaited)
      : transport_(transport), awaited_(std::move(awaited)) {}
  void wait(Seconds asked = 0s) {
    transport_.pause(asked > 0s ? asked : delay_, awaited_);
    delay_ = std::min<Milliseconds>(delay_ * 2, 2s);
  }

 private:
  const Transport& transport_;
  std::string awaited_;
  Milliseconds delay_ = 5ms;
};

}  // namespace cairn::client
