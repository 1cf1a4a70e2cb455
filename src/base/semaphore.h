#pragma once

#include <semaphore.h>

namespace cairn {

// Wakes one thread, which then needs no lock to go on.
class Semaphore {
 public:
  Semaphore() { sem_init(&native_, 0, 0); }
  Semaphore(const Semaphore&) = delete;
  ~Semaphore() { sem_destroy(&native_); }

  void post() { sem_post(&native_); }
  void wait() {
    while (sem_wait(&native_) != 0) {
    }
  }

 private:
  sem_t native_{};
};

}  // namespace cairn
