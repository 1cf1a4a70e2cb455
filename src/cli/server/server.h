#pragma once

#include <list>

#include "api/site.h"
#include "cli/server/chore.h"
#include "cli/server/installation.h"

namespace cairn::cli {

// The running CA: every layer, wired together.
class Server {
 public:
  explicit Server(Config config);
  ~Server();

  // Returns after SIGTERM or SIGINT, once the requests under way have been answered.
  void run();

 private:
  net::TlsContext issue_tls_certificate();
  void start_chores();
  void drain();

  Config config_;
  Descriptor socket_;  // Bound first, so that a port in use leaves nothing behind.
  Installation installation_;
  authority::Context context_;
  net::Loop loop_;
  net::Workers workers_;
  authority::Validations validations_;
  api::Site site_;
  net::HttpServer http_;
  net::Signals signals_;
  net::Timer drain_deadline_;
  std::list<Chore> chores_;
  x509::Validity tls_fresh_;  // The certificate is replaced outside this time.
  bool draining_ = false;
};

}  // namespace cairn::cli
