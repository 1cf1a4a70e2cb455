#pragma once

#include <atomic>
#include <map>
#include <mutex>

#include "net/workers.h"
#include "upstream/peer.h"

namespace cairn::upstream {

using Peers = std::map<std::string, Peer>;

// Sees to forwarded orders on threads of its own, so that a slow CA holds up no request.
class Forwarder {
 public:
  Forwarder(authority::Context& context, Peers peers)
      : context_(context), peers_(std::move(peers)), workers_((peers_.size() + 1) * 2 * threads) {}
  // Attempts under way are cut short, and come round again.
  ~Forwarder();

  // Starts on those that are due, as far as there is room.
  void poll();

 private:
  // For the orders of each CA, and as many again for its cancellations.
  static constexpr size_t threads = 8;
  using Queue = std::pair<std::string, bool>;

  void work(const authority::Job& job);

  authority::Context& context_;
  Peers peers_;
  std::mutex mutex_;
  std::map<Queue, size_t> busy_;
  std::atomic<bool> stopping_ = false;
  net::Workers workers_;
};

}  // namespace cairn::upstream
