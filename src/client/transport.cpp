#include "client/transport.h"

#include <thread>

#include "base/encoding.h"
#include "client/documents.h"
#include "client/notices.h"
#include "jose/jwk.h"
#include "jose/jws.h"
#include "version.h"

namespace cairn::client {
namespace {

constexpr Seconds request_timeout = 30s;
constexpr Seconds longest_pause = 60s;
constexpr int most_nonce_retries = 25;
constexpr int most_outage_retries = 5;

net::TlsContext trust(const std::string& pem) {
  return failing_as(
      Kind::invalid_argument,
      [&] {
        const std::vector<Bytes> roots = from_pem(pem, "CERTIFICATE");
        if (roots.empty() && !pem.empty()) throw InputError("there is no CERTIFICATE block");
        return net::TlsContext::client(roots);
      },
      "the trusted roots cannot be read: ");
}

net::Url secure_url(const std::string& text) {
  net::Url url = net::Url::parse(text);
  if (!url.secure) throw InputError(cat("ACME needs https, and the URL is ", quote(text)));
  return url;
}

Error error_of(const Answer& answer, const std::string& url) {
  const int status = answer.response.status;
  const Kind kind = status >= 500 || status == 429 ? Kind::unavailable : Kind::refused;
  if (answer.response.headers.media_type() != "application/problem+json") {
    return {kind == Kind::refused ? Kind::protocol : kind,
            cat(url, " answered with status ", status, ", and no ACME problem"),
            {},
            answer.retry_after()};
  }
  Problem problem = read_problem(answer.json());
  problem.status = status;
  const std::string message = cat(
      kind == Kind::refused ? "the CA refused: " : "the CA cannot serve now: ", describe(problem));
  return {kind, message, std::move(problem), answer.retry_after()};
}

}  // namespace

Json Answer::json() const {
  return reading_answer([&] { return Json::parse_object(response.body, "it"); });
}

std::string Answer::location() const {
  const std::string_view url = response.headers.get("Location");
  if (url.empty()) throw Error(Kind::protocol, "the CA's answer has no Location header");
  return std::string(url);
}

Seconds Answer::retry_after() const {
  const std::string text(response.headers.get("Retry-After"));
  const auto date = parse_http_date(text);
  return std::clamp<Seconds>(date ? *date - system_time() : Seconds(parse_number(text).value_or(0)),
                             0s, Days(366));
}

void Answer::require_success(const std::string& url) const {
  if (response.status / 100 != 2) throw error_of(*this, url);
}

Answer exchange(net::HttpClient& http, const net::Url& url, net::Request request,
                Instant deadline) {
  try {
    return {http.send(url, std::move(request), deadline)};
  } catch (const net::NetworkError& error) {
    throw Error(error.kind() == net::Failure::Kind::untrusted ? Kind::untrusted : Kind::unavailable,
                error.what());
  }
}

Transport::Transport(ClientOptions options)
    : options_(std::move(options)),
      http_(trust(options_.trusted_pem),
            cat(options_.user_agent, options_.user_agent.empty() ? "" : " ", "cairn/", version)) {
  failing_as(Kind::invalid_argument, [&] { secure_url(options_.directory_url); });
}

Transport::Call::Call(Transport& transport) : transport_(transport) {
  if (transport.depth_++ == 0)
    transport.deadline_ = steady_now() + std::min<Seconds>(transport.options_.timeout, Days(366));
}

const Json& Transport::directory_document() {
  if (!directory_.is_null()) return directory_;
  const Answer answer = get(options_.directory_url);
  if (answer.response.headers.get("Content-Type").starts_with("text/html") &&
      !trim(answer.response.body).starts_with('{')) {
    throw Error(Kind::protocol, cat(printable(options_.directory_url),
                                    " is a web page, not an ACME directory; on a Cairn CA the "
                                    "directory is at /acme/directory"));
  }
  directory_ = answer.json();
  return directory_;
}

std::string Transport::url_of(std::string_view resource) {
  std::string url = reading_answer([&] { return directory_document().text(resource); });
  if (url.empty()) throw Error(Kind::unsupported, cat("the CA's directory has no ", resource));
  return url;
}

Answer Transport::send_once(const std::string& url, net::Request request) {
  check_cancelled();
  const net::Url target = reading_answer([&] { return secure_url(url); });
  Answer answer = exchange(http_, target, std::move(request),
                           std::min(deadline_, steady_now() + request_timeout));
  if (const auto nonce = answer.response.headers.get("Replay-Nonce"); is_base64url_text(nonce))
    nonce_ = nonce;
  answer.require_success(url);
  return answer;
}

Answer Transport::with_retries(const std::function<Answer()>& send) {
  for (int bad_nonces = 0, outages = 0;;) {
    try {
      return send();
    } catch (const Error& error) {
      if (error.problem().type == "badNonce" && ++bad_nonces <= most_nonce_retries) continue;
      // A CA that has not answered yet is more likely mistyped or down than restarting.
      const bool asked = error.retry_after() > 0s;
      const bool passing = asked || (!directory_.is_null() && error.problem().status != 429 &&
                                     error.problem().status != 500);
      if (error.kind() != Kind::unavailable || !passing || ++outages > most_outage_retries) throw;
      const Milliseconds wait = asked ? error.retry_after() : 125ms * (1 << outages);
      if (wait > longest_pause || steady_now() + wait >= deadline_) throw;
      progress(cat(retry_notice, error.what()));
      pause(wait, "the CA");
    }
  }
}

Answer Transport::get(const std::string& url) {
  return with_retries([&] { return send_once(url, {.method = "GET"}); });
}

Answer Transport::post(const std::string& url, std::string_view payload, const crypto::Signer& key,
                       const std::string& kid) {
  if (!jose::can_sign_requests(key.public_key().algorithm())) {
    throw Error(Kind::invalid_argument,
                cat("a key of type ", key.public_key().key_type(), " cannot sign ACME requests"));
  }
  const std::string nonce_url = url_of("newNonce");
  return with_retries([&] {
    if (nonce_.empty()) send_once(nonce_url, {.method = "HEAD"});
    if (nonce_.empty()) throw Error(Kind::protocol, "the CA gave no nonce");
    Json header = Json::Object{{"nonce", std::exchange(nonce_, "")}, {"url", url}};
    kid.empty() ? header.set("jwk", jose::to_jwk(key.public_key())) : header.set("kid", kid);
    net::Request request{.method = "POST",
                         .body = jose::sign(std::move(header), payload, key).compact()};
    request.headers.add("Content-Type", "application/jose+json");
    request.headers.add("Accept-Language", "en");
    return send_once(url, std::move(request));
  });
}

void Transport::check_cancelled() const {
  if (options_.cancelled && options_.cancelled()) throw Error(Kind::cancelled, "cancelled");
}

void Transport::pause(Milliseconds time, std::string_view awaited) const {
  const Instant until = steady_now() + time;
  if (until >= deadline_)
    throw Error(Kind::unavailable, cat("gave up waiting for ", awaited, ", with a timeout of ",
                                       format_duration(options_.timeout)));
  while (steady_now() < until) {
    check_cancelled();
    std::this_thread::sleep_until(std::min(until, steady_now() + 100ms));
  }
}

void Transport::progress(const std::string& line) const {
  if (options_.progress) options_.progress(line);
}

void Transport::warn(const std::string& line) const {
  if (options_.warning) options_.warning(line);
}

}  // namespace cairn::client
