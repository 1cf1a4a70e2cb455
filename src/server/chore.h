#pragma once

#include "net/workers.h"

namespace cairn::server {

// Runs a job on a worker, again and again, never two at once. A job that fails is logged, and
// comes round again.
class Chore {
 public:
  // Returns whether there is more to do at once.
  using Job = std::function<bool()>;

  // The job first runs after `delay`.
  Chore(net::Loop& loop, net::Workers& workers, std::string name, Milliseconds delay,
        Milliseconds interval, Job job);

 private:
  void wait(Milliseconds delay);
  void run();

  net::Loop& loop_;
  net::Workers& workers_;
  std::string name_;
  Milliseconds interval_;
  Job job_;
  net::Timer timer_;
};

}  // namespace cairn::server
