#include <list>

#include "acme/challenges.h"
#include "client/solvers/listening.h"
#include "net/stream.h"
#include "x509/certificate.h"
#include "x509/signed.h"

namespace cairn {
namespace {

constexpr size_t most_connections = 900;

// RFC 8737 3.
net::TlsContext context_for(const ChallengeTask& task, const crypto::PrivateKey& key) {
  const Bytes name = x509::Subject{.common_name = "ACME challenge"}.encode();
  const Time now = system_time();
  const x509::CertificateBody body{
      x509::random_serial(),
      x509::signature_algorithm(key.public_key()),
      name,
      {now - 1h, now + 24h},
      name,
      key.public_key().spki(),
      {x509::alt_names(acme::to_alt_names({acme::Identifier::from_text(task.name)}), false),
       {std::string(x509::oid::acme_identifier), true,
        acme::tls_extension_value(task.key_authorization)}}};
  return net::TlsContext::server({x509::sign(body.encode(), key)}, key, acme::acme_tls_protocol);
}

// Shakes hands, and hangs up.
class HandshakeServer {
 public:
  HandshakeServer(net::Loop& loop, Descriptor socket, net::TlsContext tls)
      : loop_(loop),
        tls_(std::move(tls)),
        acceptor_(loop, std::move(socket),
                  [this](Descriptor accepted, const IpAddress&) { greet(std::move(accepted)); }) {}

 private:
  struct Connection {
    Connection(net::Loop& loop, Descriptor socket) : stream(loop, std::move(socket)), timer(loop) {}
    net::Stream stream;
    net::Timer timer;
  };

  void greet(Descriptor socket) {
    if (connections_.size() >= most_connections) return;
    const auto place = connections_.emplace(connections_.end(), loop_, std::move(socket));
    place->timer.start(10s, [this, place] { connections_.erase(place); });
    place->stream.accept_tls(tls_,
                             [this, place](const net::Failure&) { connections_.erase(place); });
  }

  net::Loop& loop_;
  net::TlsContext tls_;
  std::list<Connection> connections_;
  net::Acceptor acceptor_;
};

class TlsAlpnSolver : public client::ListeningSolver {
 public:
  using ListeningSolver::ListeningSolver;
  std::string type() const override { return std::string(acme::tls_alpn_01); }

 private:
  std::string key_of(const ChallengeTask& task) const override {
    return acme::tls_server_name(acme::Identifier::from_text(task.name));
  }

  std::shared_ptr<void> serve(net::Loop& loop, Descriptor socket,
                              const Board& board) const override {
    const auto choose = [&board,
                         key = crypto::PrivateKey::generate("p256")](const std::string& name) {
      const auto task = board.find(name);
      return task ? std::optional(context_for(*task, key)) : std::nullopt;
    };
    return std::make_shared<HandshakeServer>(loop, std::move(socket),
                                             net::TlsContext::server_by_name(choose));
  }
};

}  // namespace

std::shared_ptr<Solver> tls_alpn_solver(unsigned short port, const std::string& address) {
  return std::make_shared<TlsAlpnSolver>(address, port);
}

}  // namespace cairn
