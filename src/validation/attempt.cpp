#include "validation/attempt.h"

#include <array>

namespace cairn::validation {

using acme::ErrorType;

namespace {

constexpr int addresses_per_family = 2;

}  // namespace

void Attempt::start(Validator::Done done) {
  done_ = std::move(done);
  deadline_.start(tools_.settings.timeout, [this] {
    fail(dialer_ ? ErrorType::connection : ErrorType::dns,
         cat(dialer_ ? "no answer" : "no answer from the resolver", " within ",
             format_duration(tools_.settings.timeout)),
         Fault::passing);
  });
  begin();
}

void Attempt::connect(const std::string& host, uint16_t port, net::Task connected) {
  dialer_.reset();
  if (const auto literal = IpAddress::parse(host)) {
    dial({*literal}, port, connected);
    return;
  }
  tools_.resolver.addresses(
      host,
      lifetime_.guard([this, host, port, connected = std::move(connected)](const auto& answer) {
        if (!answer.error.empty()) {
          fail(ErrorType::dns, cat("looking up ", host, " failed: ", answer.error), Fault::passing);
        } else if (answer.records.empty()) {
          fail(ErrorType::dns, cat(host, " has no A or AAAA record"), Fault::passing);
        } else {
          dial(answer.records, port, connected);
        }
      }));
}

void Attempt::dial(const std::vector<IpAddress>& addresses, uint16_t port,
                   const net::Task& connected) {
  std::vector<IpAddress> usable;
  std::array<int, 2> taken{};
  for (const IpAddress& address : addresses) {
    if (tools_.settings.guard.objection(address).empty() &&
        taken.at(address.is_v6() ? 1 : 0)++ < addresses_per_family) {
      usable.push_back(address.unmapped());
    }
  }
  if (usable.empty()) {
    fail(ErrorType::connection, cat("validation may not reach ", addresses.at(0).text(), ": ",
                                    tools_.settings.guard.objection(addresses[0])));
    return;
  }
  const Milliseconds patience = Milliseconds(tools_.settings.timeout) / (usable.size() + 1);
  dialer_ = std::make_unique<net::Dialer>(tools_.loop, std::move(usable), port, patience);
  dialer_->start([this, connected](const net::Failure& failure) {
    dial_failed_ = static_cast<bool>(failure);
    failure ? fail(failure) : connected();
  });
}

net::Stream::Done Attempt::then(net::Task next) {
  return [this, next = std::move(next)](const net::Failure& failure) {
    failure ? fail(failure) : next();
  };
}

void Attempt::fail(const net::Failure& failure) {
  switch (failure.kind) {
    case net::Failure::Kind::tls: fail(ErrorType::tls, cat("TLS failed: ", failure.reason)); break;
    case net::Failure::Kind::protocol: fail(ErrorType::incorrect_response, failure.reason); break;
    default: fail(ErrorType::connection, failure.reason, Fault::passing);
  }
}

void Attempt::fail(ErrorType type, std::string_view reason, Fault fault) {
  // A failure to connect names its addresses itself.
  const std::string where = dialer_ && !dial_failed_ ? cat(" at ", dialer_->endpoint().text()) : "";
  finish({acme::Problem(type, cat(action_, where, ": ", reason)), fault == Fault::passing});
}

void Attempt::finish(Outcome outcome) {
  if (dialer_) outcome.address = dialer_->endpoint().text();
  std::exchange(done_, nullptr)(outcome);
}

}  // namespace cairn::validation
