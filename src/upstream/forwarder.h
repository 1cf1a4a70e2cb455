#pragma once

#include <atomic>
#include <map>

#include "net/workers.h"
#include "upstream/peer.h"

namespace cairn::upstream {

using Peers = std::map<std::string, Peer>;

// Sees to forwarded orders on threads of its own, so that a slow CA holds up no request.
class Forwarder {
 public:
  Forwarder(authority::Context& context, Peers peers)
      : context_(context), peers_(std::move(peers)) {}
  // Attempts under way are cut short, and come round again.
  ~Forwarder();

  // Starts on those that are due, as far as there is room.
  void poll();

 private:
  static constexpr size_t threads = 8;

  void work(const authority::Job& job);

  authority::Context& context_;
  Peers peers_;
  std::atomic<size_t> busy_ = 0;
  std::atomic<bool> stopping_ = false;
  net::Workers workers_{threads};
};

}  // namespace cairn::upstream
