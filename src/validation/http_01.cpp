// RFC 8555 8.3 and RFC 8738 5.
#include "validation/http_fetch.h"

namespace cairn::validation {
namespace {

class HttpAttempt : public HttpFetch {
 public:
  HttpAttempt(Tools& tools, const Question& question)
      : HttpFetch(tools, question, false), expected_(question.key_authorization) {}

 private:
  void judge(const net::Response& response) override {
    if (ByteView(response.body).substr(0, response.body.find_last_not_of(" \t\r\n") + 1) ==
        expected_) {
      succeed();
    } else {
      fail(acme::ErrorType::incorrect_response,
           cat("the answer's ", response.body.size(), " bytes are not the key authorization ",
               quote(expected_)));
    }
  }

  std::string expected_;
};

}  // namespace

std::unique_ptr<Attempt> make_http_attempt(Tools& tools, const Question& question) {
  return std::make_unique<HttpAttempt>(tools, question);
}

}  // namespace cairn::validation
