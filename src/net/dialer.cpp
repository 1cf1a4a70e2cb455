#include "net/dialer.h"

namespace cairn::net {

Dialer::Dialer(Loop& loop, std::vector<IpAddress> addresses, uint16_t port, Milliseconds patience)
    : loop_(loop),
      addresses_(std::move(addresses)),
      port_(port),
      patience_(patience),
      timer_(loop) {}

void Dialer::start(Done done) {
  done_ = std::move(done);
  try_current();
}

void Dialer::try_current() {
  stream_ = std::make_unique<Stream>(loop_);
  if (index_ + 1 < addresses_.size())
    timer_.start(patience_, [this] { give_up_current("timed out"); });
  stream_->connect(endpoint(), [this](const Failure& failure) {
    timer_.cancel();
    if (failure) {
      give_up_current(failure.reason);
    } else {
      std::exchange(done_, nullptr)({});
    }
  });
}

void Dialer::give_up_current(const std::string& reason) {
  reasons_.push_back(cat(endpoint().text(), ": ", reason));
  if (index_ + 1 == addresses_.size()) {
    std::exchange(
        done_, nullptr)({Failure::Kind::network, cat("cannot connect to ", join(reasons_, "; "))});
    return;
  }
  ++index_;
  try_current();
}

}  // namespace cairn::net
