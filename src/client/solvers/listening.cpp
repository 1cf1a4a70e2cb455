#include "client/solvers/listening.h"

#include "client/errors.h"

namespace cairn::client {

ListeningSolver::ListeningSolver(const std::string& address, uint16_t port) {
  const auto parsed = IpAddress::parse(address);
  if (!parsed)
    throw Error(Kind::invalid_argument, cat(quote(address), " is not an IP address to listen on"));
  endpoint_ = {*parsed, port};
}

std::optional<ChallengeTask> ListeningSolver::Board::find(const std::string& key) const {
  const std::lock_guard lock(mutex_);
  const auto found = tasks_.find(key);
  return found == tasks_.end() ? std::nullopt : std::optional(found->second);
}

void ListeningSolver::present(const ChallengeTask& task) {
  const std::lock_guard starting(lifecycle_);
  if (!loop_) {
    Descriptor socket = failing_as(
        Kind::local, [&] { return net::listen_on(endpoint_); }, cat("to answer ", type(), ": "));
    loop_ = std::make_unique<net::Loop>();
    server_ = serve(*loop_, std::move(socket), board_);
    thread_ = std::thread([loop = loop_.get()] { loop->run(); });
  }
  const std::lock_guard lock(board_.mutex_);
  board_.tasks_[key_of(task)] = task;
}

void ListeningSolver::clean_up(const ChallengeTask& task) {
  const std::lock_guard stopping(lifecycle_);
  {
    const std::lock_guard lock(board_.mutex_);
    board_.tasks_.erase(key_of(task));
    if (!board_.tasks_.empty()) return;
  }
  stop();
}

void ListeningSolver::stop() {
  if (!thread_.joinable()) return;
  loop_->stop();
  thread_.join();
  server_.reset();
  loop_.reset();
}

}  // namespace cairn::client
