#include "server/chore.h"

#include "telemetry/log.h"

namespace cairn::server {

Chore::Chore(net::Loop& loop, net::Workers& workers, std::string name, Milliseconds delay,
             Milliseconds interval, Job job)
    : loop_(loop),
      workers_(workers),
      name_(std::move(name)),
      interval_(interval),
      job_(std::move(job)),
      timer_(loop) {
  wait(delay);
}

void Chore::wait(Milliseconds delay) {
  timer_.start(delay, [this] { workers_.post([this] { run(); }); });
}

void Chore::run() {
  Milliseconds delay = interval_;
  try {
    if (job_()) delay = 10ms;
  } catch (const std::exception& error) {
    log::error("background work failed", {{"work", name_}, {"error", error.what()}});
    delay = std::max<Milliseconds>(interval_, 2s);
  }
  loop_.post([this, delay] { wait(delay); });
}

}  // namespace cairn::server
