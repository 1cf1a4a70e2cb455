#include "client/transport.h"

#include <algorithm>
#include <thread>

#include "base/encoding.h"
#include "client/notices.h"
#include "jose/jwk.h"
#include "jose/jws.h"
#include "version.h"

namespace cairn::client {
namespace {

constexpr Seconds request_timeout = 30s;
constexpr Seconds longest_pause = 60s;
constexpr Seconds tolerated_skew = 2min;
constexpr int most_redirects = 10;
constexpr int most_nonce_retries = 25;
constexpr int most_outage_retries = 5;
constexpr int most_fault_retries = 3;  // After status 500, which more often lasts.
constexpr int most_lag_retries = 6;

// The time that a pause leaves for the request after it. A request that the deadline cuts short
// would hide what the client was waiting for behind "timed out".
Milliseconds reserve(const ClientOptions& options) {
  return std::min<Milliseconds>(500ms, Milliseconds(options.timeout) / 4);
}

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

net::ProxyRules proxies_of(const ClientOptions& options) {
  net::ProxyRules rules = net::ProxyRules::from_environment();
  if (options.proxy) rules.use(*options.proxy, "ClientOptions::proxy");
  return rules;
}

net::Url secure_url(const std::string& text) {
  net::Url url = net::Url::parse(text);
  if (!url.secure) throw InputError(cat("ACME needs https, and the URL is ", quote(text)));
  return url;
}

net::Request plain_get(const std::string& /*url*/) { return {.method = "GET"}; }

}  // namespace

Transport::Transport(ClientOptions options)
    : options_(std::move(options)),
      http_(trust(options_.trusted_pem),
            cat(options_.user_agent, options_.user_agent.empty() ? "" : " ", "cairn/", version),
            proxies_of(options_)) {
  failing_as(Kind::invalid_argument, [&] { secure_url(options_.directory_url); });
}

Transport::Call::Call(Transport& transport) : transport_(transport) {
  if (transport.depth_++ == 0)
    transport.deadline_ = steady_now() + std::min<Seconds>(transport.options_.timeout, Days(366));
}

const Json& Transport::directory_document() {
  if (!directory_.is_null()) return directory_;
  const Answer answer = get(options_.directory_url);
  if (answer.response.headers.media_type() == "text/html" &&
      !trim(decode_text(answer.response.body)).starts_with('{')) {
    throw Error(Kind::protocol, cat(answer.url.text(),
                                    " is a web page, not an ACME directory; on a Cairn CA the "
                                    "directory is at /acme/directory"));
  }
  directory_ = answer.json();
  directory_url_ = answer.url;
  return directory_;
}

std::string Transport::whole(const std::string& url) {
  if (!lower(url).starts_with("https://")) directory_document();
  return absolute_url(directory_url_, url);
}

std::string Transport::url_of(std::string_view resource) {
  const std::string url = reading_answer([&] { return directory_document().text(resource); });
  if (url.empty()) throw Error(Kind::unsupported, cat("the CA's directory has no ", resource));
  return whole(url);
}

Answer Transport::follow(std::string url, Compose compose) {
  for (int redirects = 0;; ++redirects) {
    check_cancelled();
    const net::Url target = reading_answer([&] { return secure_url(url); });
    net::Request request = compose(url);
    const bool cacheable = request.method != "POST";
    Answer answer = exchange(http_, target, std::move(request),
                             std::min(deadline_, steady_now() + request_timeout));
    if (const auto nonce = answer.response.headers.get("Replay-Nonce"); is_base64url_text(nonce))
      nonce_ = nonce;
    if (!answer.is_redirect()) {
      answer.require_success(url);
      if (!cacheable) compare_clocks(answer);
      return answer;
    }
    if (redirects == most_redirects)
      throw Error(Kind::protocol, cat("the CA redirects more than ", most_redirects,
                                      " times, last from ", target.text()));
    url = answer.location();
    // "See other" means that the request is done, and that its result can be fetched.
    if (answer.response.status == 303) compose = plain_get;
  }
}

void Transport::compare_clocks(const Answer& answer) {
  const std::optional<Time> theirs = clock_doubted_ ? std::nullopt : answer.date();
  const Time ours = system_time();
  if (!theirs || std::chrono::abs(*theirs - ours) <= tolerated_skew) return;
  clock_doubted_ = true;
  warn(cat("this machine's clock says ", to_rfc3339(ours), ", and the CA's says ",
           to_rfc3339(*theirs), "; check the clock, since certificates are valid by it"));
}

bool Transport::is_lag(const Error& error) const {
  if (error.problem().type == "accountDoesNotExist") return steady_now() < account_lags_until_;
  return error.problem().status == 404 && steady_now() < order_lags_until_;
}

bool Transport::may_pass(const Error& error, int tries, InDoubt in_doubt) const {
  const Problem& problem = error.problem();
  if (error.kind() != Kind::unavailable || tries > most_outage_retries) return false;
  if (error.retry_after() > 0s && (in_doubt == InDoubt::resend || problem.status == 429))
    return true;
  if (in_doubt == InDoubt::fail || problem.type == "rateLimited") return false;
  if (problem.status == 500) return tries <= most_fault_retries;
  // A CA that has not answered yet is more likely mistyped or down than restarting.
  return problem.status != 0 || !directory_.is_null();
}

bool Transport::wait_to_retry(const Error& error, int tries) const {
  const Milliseconds wait = error.retry_after() > 0s ? error.retry_after() : 125ms * (1 << tries);
  if (wait > longest_pause || !has_time_for(wait + reserve(options_) + 10ms)) return false;
  progress(cat(retry_notice, error.what()));
  pause(wait, "the CA");
  return true;
}

Answer Transport::with_retries(const std::function<Answer()>& send, bool as_account,
                               InDoubt in_doubt) {
  resent_ = false;
  for (int bad_nonces = 0, lags = 0, outages = 0;;) {
    try {
      return send();
    } catch (const Error& error) {
      if (error.problem().type == "badNonce" && ++bad_nonces <= most_nonce_retries) continue;
      if (as_account && is_lag(error)) {
        ++lags;
        if (lags <= most_lag_retries && wait_to_retry(error, lags)) continue;
        throw Error(Kind::unavailable,
                    cat("the CA does not find what it has just made: ", error.what()),
                    error.problem());
      }
      ++outages;
      if (!may_pass(error, outages, in_doubt) || !wait_to_retry(error, outages)) throw;
      resent_ = true;
    }
  }
}

Answer Transport::get(const std::string& url) {
  const std::string target = whole(url);
  return with_retries([&] { return follow(target, plain_get); }, false, InDoubt::resend);
}

Answer Transport::post_json(const std::string& url, const Json& body, InDoubt in_doubt) {
  const std::string target = whole(url);
  const auto compose = [&](const std::string& /*url*/) {
    net::Request request{.method = "POST", .body = body.compact()};
    request.headers.add("Content-Type", "application/json");
    return request;
  };
  return with_retries([&] { return follow(target, compose); }, false, in_doubt);
}

Bytes Transport::fetch_signed(const std::string& url, const Bytes& ocsp_request) {
  net::Request request{.method = ocsp_request.empty() ? "GET" : "POST", .body = ocsp_request};
  if (!ocsp_request.empty()) request.headers.add("Content-Type", "application/ocsp-request");
  std::string target = url;
  for (int redirects = 0;; ++redirects) {
    check_cancelled();
    Answer answer = exchange(http_, reading_answer([&] { return net::Url::parse(target); }),
                             request, std::min(deadline_, steady_now() + request_timeout));
    if (answer.response.status == 200) return std::move(answer.response.body);
    if (!answer.is_redirect() || redirects == most_redirects)
      throw Error(Kind::unavailable,
                  cat(answer.url.text(), " answered with status ", answer.response.status));
    target = answer.location();
  }
}

std::string Transport::take_nonce() {
  // A CA must answer both methods (RFC 8555 7.2), but a gateway before it may pass only GET.
  try {
    if (nonce_.empty())
      follow(url_of("newNonce"), [](const auto&) { return net::Request{.method = "HEAD"}; });
  } catch (const Error& error) {
    const int status = error.problem().status;
    if (status != 501 && (status / 100 != 4 || error.kind() == Kind::unavailable)) throw;
  }
  if (nonce_.empty()) follow(url_of("newNonce"), plain_get);
  if (nonce_.empty()) throw Error(Kind::protocol, "the CA gave no nonce");
  return std::exchange(nonce_, "");
}

Answer Transport::post(const std::string& url, std::string_view payload, const crypto::Signer& key,
                       const std::string& kid, InDoubt in_doubt) {
  if (!jose::can_sign_requests(key.public_key().algorithm())) {
    throw Error(Kind::invalid_argument,
                cat("a key of type ", key.public_key().key_type(), " cannot sign ACME requests"));
  }
  directory_document();
  const std::string first = whole(url);
  // A signature covers its URL, so a redirect needs a new one.
  const auto sign = [&](const std::string& target) {
    Json header = Json::Object{{"nonce", take_nonce()}, {"url", target}};
    kid.empty() ? header.set("jwk", jose::to_jwk(key.public_key())) : header.set("kid", kid);
    net::Request request{.method = "POST",
                         .body = jose::sign(std::move(header), payload, key).compact()};
    request.headers.add("Content-Type", "application/jose+json");
    request.headers.add("Accept-Language", "en");
    return request;
  };
  return with_retries([&] { return follow(first, sign); }, !kid.empty(), in_doubt);
}

void Transport::check_cancelled() const {
  if (options_.cancelled && options_.cancelled()) throw Error(Kind::cancelled, "cancelled");
}

void Transport::pause(Milliseconds time, std::string_view awaited) const {
  const Instant until = steady_now() + time;
  if (until + reserve(options_) >= deadline_)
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

Milliseconds Poller::next(Seconds asked) const {
  if (asked == 0s) return delay_;
  if (transport_.has_time_for(asked + 1s)) return asked;
  // Some CAs ask for a day whatever the state. A few slow polls are better than giving up at once.
  return std::clamp<Milliseconds>(delay_ * 5, 1s, asked);
}

void Poller::wait(Seconds asked) {
  transport_.pause(next(asked), awaited_);
  delay_ = std::min<Milliseconds>(std::max<Milliseconds>(delay_, asked > 0s ? 200ms : 0ms) * 2, 2s);
}

}  // namespace cairn::client
