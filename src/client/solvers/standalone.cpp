#include "acme/challenges.h"
#include "client/solvers/listening.h"
#include "net/http_server.h"

namespace cairn {
namespace {

class StandaloneSolver : public client::ListeningSolver {
 public:
  using ListeningSolver::ListeningSolver;
  std::string type() const override { return std::string(acme::http_01); }

 private:
  std::string key_of(const ChallengeTask& task) const override {
    return cat(acme::http_challenge_path, task.token);
  }

  std::shared_ptr<void> serve(net::Loop& loop, Descriptor socket,
                              const Board& board) const override {
    return std::make_shared<net::HttpServer>(
        loop, std::move(socket), net::HttpLimits{.body = 1024, .connections = 900, .idle = 10s},
        [&board](const net::Request& request, const net::Respond& respond) {
          const auto task = board.find(std::string(request.path()));
          respond(task ? net::Response::of(200, "application/octet-stream", task->key_authorization)
                       : net::Response{.status = 404});
        });
  }
};

}  // namespace

std::shared_ptr<Solver> standalone_solver(unsigned short port, const std::string& address) {
  return std::make_shared<StandaloneSolver>(address, port);
}

}  // namespace cairn
