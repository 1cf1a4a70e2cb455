// dns-01 (RFC 8555 8.4), and dns-account-01, which differs only in the record's name.
#include "acme/challenges.h"
#include "validation/attempt.h"

namespace cairn::validation {
namespace {

using acme::ErrorType;

class DnsAttempt : public Attempt {
 public:
  DnsAttempt(Tools& tools, const Question& question, std::string value)
      : Attempt(tools),
        name_(acme::dns_record_name(question.type, question.identifier, question.account_url)),
        account_(question.type == acme::dns_account_01
                     ? cat(" (account ", question.account_url, ')')
                     : ""),
        expected_(std::move(value)) {}

 private:
  void begin() override {
    describe(cat("looking up TXT for ", name_, account_));
    tools().resolver.text(name_, lifetime().guard([this](const auto& answer) { judge(answer); }));
  }

  // Every failure may pass: a record takes time to reach all of a zone's servers.
  void judge(const net::DnsAnswer<std::string>& answer) {
    if (!answer.error.empty()) {
      fail(ErrorType::dns, answer.error, Fault::passing);
    } else if (answer.records.empty()) {
      fail(ErrorType::dns, "there is no such record", Fault::passing);
    } else if (!contains(answer.records, expected_)) {
      fail(
          ErrorType::incorrect_response,
          cat("no record has the value ", quote(expected_), " (", answer.records.size(), " found)"),
          Fault::passing);
    } else {
      succeed();
    }
  }

  std::string name_;
  std::string account_;
  std::string expected_;
};

}  // namespace

std::unique_ptr<Attempt> make_dns_attempt(Tools& tools, const Question& question,
                                          std::string value) {
  return std::make_unique<DnsAttempt>(tools, question, std::move(value));
}

}  // namespace cairn::validation
