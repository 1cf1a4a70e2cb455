#include "server/server.h"

#include <algorithm>
#include <csignal>
#include <thread>

#include "api/acme/shared_nonces.h"
#include "authority/background/expiry.h"
#include "authority/background/renewals.h"
#include "authority/background/retention.h"
#include "authority/operators/tokens.h"
#include "authority/revocation/crls.h"
#include "crypto/pkcs11.h"
#include "server/hooks.h"
#include "server/passphrase.h"
#include "server/references.h"
#include "store/journal.h"

namespace cairn::server {
namespace {

// Most of them wait for a commit, so there are more than there are cores.
size_t worker_count(const config::Config& config) {
  return std::max<size_t>(64, config.max_connections * 2);
}

constexpr Seconds drain_time = 10s;

std::unique_ptr<api::Nonces> make_nonces(const config::Config& config, store::Database& database) {
  if (config.database.is_shared()) return std::make_unique<api::SharedNonces>(database);
  return std::make_unique<api::LocalNonces>();
}

}  // namespace

Server::Server(config::Config config)
    : config_(with_passphrase(std::move(config))),
      more_loops_(config_.event_loops - 1),
      listeners_(bind(config_)),
      installation_(config_),
      context_(installation_.database(), system_time, installation_.load(config_)),
      workers_(worker_count(config_)),
      validations_(context_, loop_, workers_, config::load_probing(config_.validation)),
      forwarder_(context_, load_peers(config_, true)),
      nonces_(make_nonces(config_, context_.database)),
      checkpoints_(context_, config_.hierarchy, config_.base_url),
      site_({context_, validations_, *nonces_, {config_.base_url}, checkpoints_},
            config_.trusted_proxies, [this] { return gauges(); }),
      signals_(loop_, {SIGTERM, SIGINT, SIGHUP},
               [this](int number) { number == SIGHUP ? reloader_.request() : drain(); }),
      drain_deadline_(loop_) {
  installation_.mark_in_use();
  connect_hooks(context_, config_);
  context_.refresh_vantage_points();
  if (!config_.database.is_shared()) authority::release_leases(context_);
  authority::tidy_orders(context_);  // Those that were being signed come first.
  authority::end_disabled_proofs(context_);
  if (config_.admin) authority::adopt_first_token(context_, installation_.first_token(config_));
  if (!config_.trusted_proxies.empty() && config_.validation.guard.loopback &&
      config_.validation.guard.allowed.empty()) {
    log::warning(
        "validation may reach loopback, though a proxy lets others in; set "
        "validation.allow_networks");
  }
  for (Listener& listener : listeners_) serve(listener);
  if (std::ranges::any_of(listeners_, &Listener::tls)) use_tls(identity_.renew());

  start_chores();
}

Server::~Server() {
  workers_.finish();
  try {
    context_.observations.write(context_.database, context_.now());
    if (config_.database.is_shared()) store::fold_journal(context_.database);
  } catch (const std::exception& error) {
    log::warning(
        "the last refusals were not stored, and any audit records that wait are left for another "
        "node to chain",
        {{"error", error.what()}});
  }
}

void Server::run() {
  std::vector<std::jthread> threads;
  for (net::Loop& each : more_loops_) {
    threads.emplace_back([&each](const std::stop_token& token) {
      const std::stop_callback stop(token, [&each] { each.stop(); });
      each.run();
    });
  }
  loop_.run();
}

std::vector<Server::Listener> Server::bind(const config::Config& config) {
  const bool admin_apart = config.admin && config.admin->listen;
  std::vector<Listener> listeners;
  listeners.push_back({net::listen_on(config.listen),
                       {.admin = config.admin && !admin_apart, .metrics = !admin_apart},
                       config.tls});
  if (admin_apart)
    listeners.push_back({net::listen_on(*config.admin->listen),
                         {.acme = false, .admin = true, .metrics = true},
                         true});
  if (config.pki_listen)
    listeners.push_back({net::listen_on(*config.pki_listen), {.acme = false}, false});
  return listeners;
}

void Server::serve(Listener& listener) {
  listener.http = std::make_unique<net::HttpServer>(
      loop_, std::move(listener.socket), config_.http,
      [this, &listener](net::Request request, net::Respond respond) {
        const api::Parts parts =
            listener.tls && !request.encrypted ? api::Parts{.acme = false} : listener.parts;
        // A process whose workers all wait for the database is alive all the same.
        const bool at_once = request.target == "/healthz";
        auto work = [this, parts, request = std::move(request), respond = std::move(respond),
                     started = steady_now()]() mutable {
          site_.handle(std::move(request), parts, std::move(respond), started);
        };
        at_once ? work() : workers_.post(std::move(work));
      });
  for (net::Loop& each : more_loops_) listener.http->spread_over(each);
}

std::vector<metrics::Gauge> Server::gauges() const {
  size_t connections = 0;
  for (const Listener& listener : listeners_) connections += listener.http->connections();
  return {{"cairn_connections", "Open connections", static_cast<int64_t>(connections)},
          {"cairn_worker_queue_depth", "Tasks that wait for a worker",
           static_cast<int64_t>(workers_.queued())}};
}

void Server::use_tls(const net::TlsContext& context) {
  for (Listener& listener : listeners_) {
    if (listener.tls) listener.http->use_tls(context);
  }
}

void Server::start_chores() {
  // They take turns. All at once, each would open a connection to the database for itself.
  auto every = [this, delay = 0ms](Milliseconds interval, const char* name,
                                   Chore::Job job) mutable {
    chores_.emplace_back(loop_, workers_, name, delay, interval, std::move(job));
    delay += 20ms;
  };
  every(500ms, "CRLs", [this] {
    authority::publish_crls(context_);
    return false;
  });
  every(500ms, "validation", [this] {
    validations_.start_due();
    return false;
  });
  if (config_.database.is_shared()) {
    every(200ms, "journal", [this] { return store::fold_journal(context_.database); });
    every(500ms, "vantage points", [this] {
      context_.refresh_vantage_points();
      return false;
    });
    every(500ms, "readiness", [this] {
      context_.database.probe();
      return false;
    });
  }
  every(250ms, "challenge mails", [this] { return postmaster_.send_due(); });
  every(250ms, "replies", [this] { return postmaster_.read_replies(); });
  every(1s, "orders", [this] { return authority::tidy_orders(context_); });
  every(2s, "authorizations", [this] { return authority::tidy_authorizations(context_); });
  every(250ms, "renewals",
        [this] { return authority::renew_due(context_, store::Lane::renewing); });
  every(250ms, "renewals that need CAA",
        [this] { return authority::renew_due(context_, store::Lane::asking_caa); });
  every(250ms, "forwarded orders", [this] {
    forwarder_.poll();
    return false;
  });
  every(10min, "counters", [this] { return authority::tidy_counters(context_); });
  every(500ms, "settings and issuers", [this] {
    reloader_.poll();
    return false;
  });
  every(500ms, "PINs", [this] {
    if (crypto::first_pin_refusal()) {
      loop_.post([this] {
        if (!draining_) drain();
      });
    }
    return false;
  });
  every(1s, "refusals and sightings", [this] {
    context_.observations.write(context_.database, context_.now());
    return false;
  });
  every(config_.checkpoint_interval, "audit checkpoint", [this] { return checkpoints_.advance(); });
  every(5s, "nonces", [this] { return nonces_->tidy(); });
  // A clock that jumps ahead must not delete records, so time counts only as fast as it passes.
  every(1min, "retention", [this, start = context_.now(), since = steady_now()] {
    return authority::prune(
        context_,
        std::min(context_.now(), start + std::chrono::floor<Seconds>(steady_now() - since)));
  });
  if (std::ranges::none_of(listeners_, &Listener::tls)) return;
  every(500ms, "TLS certificate", [this] {
    if (identity_.is_due()) {
      loop_.post([this, renewed = identity_.renew()] { use_tls(renewed); });
      log::info("renewed the API's TLS certificate");
    }
    return false;
  });
}

void Server::drain() {
  if (std::exchange(draining_, listeners_.size())) {
    loop_.stop();  // A second signal does not wait.
    return;
  }
  log::info("draining");
  drain_deadline_.start(drain_time, [this] { loop_.stop(); });
  for (Listener& listener : listeners_) {
    listener.http->drain([this] {
      if (--*draining_ == 0) loop_.stop();
    });
  }
}

}  // namespace cairn::server
