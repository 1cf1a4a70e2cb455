#include "net/workers.h"

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

namespace cairn::net {

struct Workers::State {
  void work() {
    std::unique_lock lock(mutex);
    for (;;) {
      ++idle;
      wake.wait(lock, [this] { return finishing || !tasks.empty(); });
      --idle;
      if (tasks.empty()) return;
      Task task = std::move(tasks.front());
      tasks.pop_front();
      lock.unlock();
      task();
      task = nullptr;
      lock.lock();
    }
  }

  size_t most = 0;
  size_t idle = 0;
  bool finishing = false;
  std::mutex mutex;
  std::condition_variable wake;
  std::deque<Task> tasks;
  std::vector<std::thread> threads;
};

Workers::Workers(size_t most) : state_(std::make_unique<State>()) { state_->most = most; }
Workers::~Workers() { finish(); }

void Workers::post(Task task) {
  {
    const std::lock_guard lock(state_->mutex);
    if (state_->finishing) return;
    state_->tasks.push_back(std::move(task));
    if (state_->tasks.size() > state_->idle && state_->threads.size() < state_->most) {
      state_->threads.emplace_back([this] { state_->work(); });
    }
  }
  state_->wake.notify_one();
}

size_t Workers::queued() const {
  const std::lock_guard lock(state_->mutex);
  return state_->tasks.size();
}

void Workers::finish() {
  {
    const std::lock_guard lock(state_->mutex);
    state_->finishing = true;
  }
  state_->wake.notify_all();
  for (std::thread& thread : state_->threads) thread.join();
  state_->threads.clear();
}

}  // namespace cairn::net
