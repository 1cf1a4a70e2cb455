#include "upstream/forwarder.h"

#include "telemetry/log.h"

namespace cairn::upstream {

Forwarder::~Forwarder() {
  stopping_ = true;
  workers_.finish();
}

void Forwarder::poll() {
  const auto lease = [this](const std::string& name) -> Seconds {
    const auto peer = peers_.find(name);
    return 1min + (peer == peers_.end() ? 0s : peer->second.options.timeout);
  };
  for (authority::Job& job : authority::claim_forwarded(context_, threads - busy_, lease)) {
    ++busy_;
    workers_.post([this, job = std::move(job)] {
      work(job);
      --busy_;
    });
  }
}

// After a failure here the lease lapses, and the job comes round again.
void Forwarder::work(const authority::Job& job) try {
  const auto peer = peers_.find(job.order.upstream);
  if (peer == peers_.end())
    throw std::runtime_error(
        cat("this node has no ", quote(job.order.upstream), " under [upstreams]"));
  attend(context_, peer->second, job, [this] { return stopping_.load(); });
} catch (const std::exception& error) {
  log::error("cannot see to a forwarded order", {{"order", job.order.id}, {"error", error.what()}});
}

}  // namespace cairn::upstream
