#include "cli/server/server.h"

#include <csignal>

#include "authority/gate.h"
#include "authority/housekeeping.h"

namespace cairn::cli {
namespace {

// Most of them wait for a commit, so there are more than there are cores.
constexpr size_t worker_count = 32;
constexpr Seconds drain_time = 10s;

}  // namespace

Server::Server(Config config)
    : config_(std::move(config)),
      socket_(net::listen_on(config_.listen)),
      installation_(config_),
      context_(installation_.database(), system_time, installation_.load(config_)),
      workers_(worker_count),
      validations_(context_, loop_, workers_, config_.validation),
      site_({context_, validations_, {config_.base_url}}),
      http_(loop_, std::move(socket_), config_.http,
            [this](net::Request request, net::Respond respond) {
              workers_.post(
                  [this, request = std::move(request), respond = std::move(respond)]() mutable {
                    site_.handle(std::move(request), respond);
                  });
            }),
      signals_(loop_, {SIGTERM, SIGINT}, [this](int) { drain(); }),
      drain_deadline_(loop_) {
  authority::release_leases(context_);
  authority::tidy_orders(context_);  // Those that were being signed come first.
  authority::end_disabled_proofs(context_);
  http_.use_tls(issue_tls_certificate());
  start_chores();
}

Server::~Server() { workers_.finish(); }

void Server::run() { loop_.run(); }

net::TlsContext Server::issue_tls_certificate() {
  const auto key = crypto::PrivateKey::generate("p256");
  const std::vector<Bytes> chain = authority::issue_for_server(
      context_, config_.tls_names, key.public_key(), config_.tls_lifetime);
  const auto [start, end] = x509::Certificate::parse(chain.front()).validity;
  // A certificate that its issuer's end cut short gains nothing from being replaced sooner.
  tls_fresh_ = {start, std::max(start + ((end - start) * 2 / 3),
                                context_.now() + std::min<Seconds>(config_.tls_lifetime / 3, 1h))};
  return net::TlsContext::server(chain, key);
}

void Server::start_chores() {
  const auto every = [this](Milliseconds interval, const char* name, Chore::Job job) {
    chores_.emplace_back(loop_, workers_, name, interval, std::move(job));
  };
  every(500ms, "validation", [this] {
    validations_.start_due();
    return false;
  });
  every(1s, "orders", [this] { return authority::tidy_orders(context_); });
  every(10min, "counters", [this] { return authority::tidy_counters(context_); });
  every(500ms, "TLS certificate", [this] {
    const Time now = context_.now();
    if (now < tls_fresh_.not_before || now >= tls_fresh_.not_after) {
      loop_.post([this, renewed = issue_tls_certificate()] { http_.use_tls(renewed); });
      log::info("renewed the API's TLS certificate");
    }
    return false;
  });
}

void Server::drain() {
  if (std::exchange(draining_, true)) {
    loop_.stop();  // A second signal does not wait.
    return;
  }
  log::info("draining");
  drain_deadline_.start(drain_time, [this] { loop_.stop(); });
  http_.drain([this] { loop_.stop(); });
}

}  // namespace cairn::cli
