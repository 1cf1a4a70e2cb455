// RFC 8555 8.3 and RFC 8738 5.
#include <algorithm>

#include "acme/challenges.h"
#include "net/http_exchange.h"
#include "net/url.h"
#include "validation/attempt.h"
#include "version.h"

namespace cairn::validation {
namespace {

using acme::ErrorType;

constexpr int max_redirects = 10;
constexpr size_t max_body = 8192;

bool is_redirect(int status) {
  return status == 301 || status == 302 || status == 303 || status == 307 || status == 308;
}

class HttpAttempt : public Attempt {
 public:
  HttpAttempt(Tools& tools, const Question& question)
      : Attempt(tools),
        expected_(question.key_authorization),
        url_{.host = question.identifier.value(),
             .port = tools.settings.http_port,
             .target = cat(acme::http_challenge_path, question.token)} {}

 private:
  void begin() override {
    describe(cat("fetching ", url_.text()));
    exchange_.reset();
    connect(url_.host, url_.effective_port(), [this] {
      if (url_.secure) {
        stream().start_tls({tools().tls, url_.host}, then([this] { ask(); }));
      } else {
        ask();
      }
    });
  }

  void ask() {
    net::Request request{.method = "GET", .target = url_.target};
    request.headers.add("Host", url_.authority());
    request.headers.add("User-Agent", cat("cairn/", version, " (ACME validation)"));
    request.headers.add("Accept", "*/*");
    request.headers.add("Connection", "close");
    exchange_ = std::make_unique<net::HttpExchange>(stream(), max_body);
    exchange_->start(request, [this](const net::Failure& failure) {
      // Only a 200's body matters. An error page may well be over the limit.
      const int status = exchange_->response().status;
      failure && (status == 200 || !exchange_->has_headers()) ? fail(failure)
                                                              : judge(exchange_->response());
    });
  }

  void judge(const net::Response& response) {
    const int status = response.status;
    const ByteView body =
        ByteView(response.body).substr(0, response.body.find_last_not_of(" \t\r\n") + 1);
    if (is_redirect(status)) {
      follow(std::string(response.headers.get("Location")));
    } else if (status != 200) {
      const bool passing = status == 404 || status == 408 || status == 429 || status >= 500;
      fail(ErrorType::unauthorized, cat("the answer has status ", status),
           passing ? Fault::passing : Fault::lasting);
    } else if (body != expected_) {
      fail(ErrorType::incorrect_response,
           cat("the answer's ", response.body.size(), " bytes are not the key authorization ",
               quote(expected_)));
    } else {
      succeed();
    }
  }

  void follow(const std::string& location) {
    try {
      url_ = destination(location);
    } catch (const InputError& error) {
      fail(ErrorType::connection, cat("the redirect is refused: ", error.what()));
      return;
    }
    begin();
  }

  net::Url destination(const std::string& location) {
    if (++redirects_ > max_redirects)
      throw InputError(cat("it is past the limit of ", max_redirects, " redirects"));
    if (location.empty()) throw InputError("it has no Location");
    net::Url next = url_.resolve(location);
    const Settings& settings = tools().settings;
    next.port = next.port.value_or(next.secure ? settings.tls_port : settings.http_port);
    if (next.port != settings.http_port && next.port != settings.tls_port) {
      throw InputError(cat("it leads to port ", *next.port, ", and only ", settings.http_port,
                           " and ", settings.tls_port, " are allowed"));
    }
    // Boost takes more in a host than DNS does.
    if (next.host.ends_with('.')) next.host.pop_back();
    const auto plain = [](char c) {
      return is_letter(c) || is_digit(c) || c == '.' || c == '-' || c == '_' || c == ':';
    };
    if (next.host.empty() || !std::ranges::all_of(next.host, plain))
      throw InputError(cat(quote(next.host), " is not a host name"));
    return next;
  }

  std::string expected_;
  net::Url url_;
  int redirects_ = 0;
  std::unique_ptr<net::HttpExchange> exchange_;
};

}  // namespace

std::unique_ptr<Attempt> make_http_attempt(Tools& tools, const Question& question) {
  return std::make_unique<HttpAttempt>(tools, question);
}

}  // namespace cairn::validation
