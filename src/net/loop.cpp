#include "net/loop.h"

#include <array>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <utility>

namespace cairn::net {

namespace asio = boost::asio;
using Code = boost::system::error_code;
using Executor = asio::io_context::executor_type;

struct Loop::State {
  asio::io_context context{1};
  asio::executor_work_guard<Executor> busy{context.get_executor()};
};

Loop::Loop() : state_(std::make_unique<State>()) {}
Loop::~Loop() = default;
void Loop::post(Task task) { asio::post(state_->context, std::move(task)); }
void Loop::stop() { state_->context.stop(); }
void Loop::run() { state_->context.run(); }

void Loop::run_until(const bool& done) {
  while (!done && state_->context.run_one() > 0) {
  }
}

struct Timer::State {
  explicit State(asio::io_context& context) : timer(context) {}
  asio::basic_waitable_timer<std::chrono::steady_clock,
                             asio::wait_traits<std::chrono::steady_clock>, Executor>
      timer;
  Task task;
  uint64_t round = 0;  // Tells a stale completion, already queued, from the current one.
};

Timer::Timer(Loop& loop) : state_(std::make_shared<State>(loop.state_->context)) {}
Timer::~Timer() = default;

void Timer::start(Milliseconds delay, Task task) {
  state_->task = std::move(task);
  state_->timer.expires_after(delay);
  state_->timer.async_wait([weak = std::weak_ptr(state_), round = ++state_->round](Code) {
    const auto state = weak.lock();
    if (state && state->round == round) std::exchange(state->task, nullptr)();
  });
}

void Timer::cancel() {
  ++state_->round;
  state_->task = nullptr;
  state_->timer.cancel();
}

struct Watch::State {
  struct Slot {
    Task task;
    bool armed = false;
  };
  State(asio::io_context& context, int number) : descriptor(context, number) {}
  asio::posix::basic_stream_descriptor<Executor> descriptor;
  std::array<Slot, 2> slots;
};

Watch::Watch(Loop& loop, int descriptor)
    : state_(std::make_shared<State>(loop.state_->context, descriptor)) {}
Watch::~Watch() { state_->descriptor.release(); }

void Watch::when(Event event, Task task) {
  State::Slot& slot = state_->slots.at(static_cast<size_t>(event));
  slot.task = std::move(task);
  if (!slot.task || std::exchange(slot.armed, true)) return;
  using Base = asio::posix::descriptor_base;
  state_->descriptor.async_wait(event == Event::readable ? Base::wait_read : Base::wait_write,
                                [weak = std::weak_ptr(state_), &slot](Code) {
                                  if (weak.expired()) return;
                                  slot.armed = false;
                                  if (slot.task) std::exchange(slot.task, nullptr)();
                                });
}

struct Signals::State {
  void wait() {
    set.async_wait(lifetime.guard([this](Code, int number) {
      wait();
      handler(number);
    }));
  }
  asio::signal_set set;
  std::function<void(int)> handler;
  Lifetime lifetime;
};

Signals::Signals(Loop& loop, const std::vector<int>& numbers, std::function<void(int)> handler)
    : state_(new State{asio::signal_set(loop.state_->context), std::move(handler)}) {
  for (const int number : numbers) state_->set.add(number);
  state_->wait();
}

Signals::~Signals() = default;

}  // namespace cairn::net
