#pragma once

// The event loop. Everything built on it follows two rules: it is used from the loop's thread
// alone, and it calls back only while it exists, so a callback may hold `this` and may destroy its
// caller.
#include <functional>
#include <memory>
#include <vector>

#include "base/time.h"

namespace cairn::net {

using Task = std::function<void()>;

class Loop {
 public:
  Loop();
  ~Loop();

  // These two may be called from any thread.
  void post(Task task);
  void stop();

  void run();
  void run_until(const bool& done);

 private:
  friend class Timer;
  friend class Watch;
  friend class Signals;
  struct State;
  std::unique_ptr<State> state_;
};

class Timer {
 public:
  explicit Timer(Loop& loop);
  ~Timer();
  // Replaces what was set before.
  void start(Milliseconds delay, Task task);
  void cancel();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

// Waits on a descriptor that someone else owns, and that must outlive it. Each wait fires once.
class Watch {
 public:
  enum class Event : uint8_t { readable, writable };

  Watch(Loop& loop, int descriptor);
  ~Watch();
  // Replaces the task that waits for this event. An empty task ends the wait.
  void when(Event event, Task task);

 private:
  struct State;
  std::shared_ptr<State> state_;
};

class Signals {
 public:
  Signals(Loop& loop, const std::vector<int>& numbers, std::function<void(int)> handler);
  ~Signals();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// Wraps callbacks for work that cannot be cancelled, so that they do nothing once it is gone.
class Lifetime {
 public:
  template <class Callback>
  auto guard(Callback callback) const {
    return [alive = std::weak_ptr(token_), callback = std::move(callback)](auto&&... arguments) {
      if (!alive.expired()) callback(std::forward<decltype(arguments)>(arguments)...);
    };
  }

 private:
  std::shared_ptr<char> token_ = std::make_shared<char>();
};

}  // namespace cairn::net
