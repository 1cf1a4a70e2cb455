#pragma once

#include <map>
#include <mutex>
#include <thread>

#include "base/ip.h"
#include "cairn/solver.h"
#include "net/socket.h"

namespace cairn::client {

// A solver that answers the CA itself, on a thread of its own. Several clients may share one.
class ListeningSolver : public Solver {
 public:
  ListeningSolver(const std::string& address, uint16_t port);
  ~ListeningSolver() override { stop(); }

  void present(const ChallengeTask& task) override;
  void clean_up(const ChallengeTask& task) override;

 protected:
  // The tasks being presented, by the key under which the CA asks for them.
  class Board {
   public:
    std::optional<ChallengeTask> find(const std::string& key) const;

   private:
    friend class ListeningSolver;
    mutable std::mutex mutex_;
    std::map<std::string, ChallengeTask> tasks_;
  };

  virtual std::string key_of(const ChallengeTask& task) const = 0;
  // What is returned serves the socket until it is destroyed.
  virtual std::shared_ptr<void> serve(net::Loop& loop, Descriptor socket,
                                      const Board& board) const = 0;

 private:
  void stop();

  Endpoint endpoint_;
  Board board_;
  std::mutex lifecycle_;
  std::unique_ptr<net::Loop> loop_;
  std::shared_ptr<void> server_;
  std::thread thread_;
};

}  // namespace cairn::client
