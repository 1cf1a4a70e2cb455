#include "cli/bench/load.h"

#include <algorithm>
#include <atomic>
#include <mutex>
#include <thread>

#include "base/encoding.h"
#include "client/notices.h"
#include "crypto/digest.h"
#include "x509/certificate.h"

namespace cairn::cli {
namespace {

constexpr size_t most_kinds_of_error = 10;

Client make_client(const LoadPlan& plan) {
  Client client(plan.connection);
  client.register_account(std::make_shared<Key>(Key::generate("p256")), plan.account);
  return client;
}

// The library has checked its key and its names.
void check(const Certificate& certificate) {
  const auto leaf = x509::Certificate::parse_pem(certificate.pem).front();
  if (!leaf.is_signed_by(x509::Certificate::parse_pem(certificate.chain_pem).front()))
    throw InputError("a certificate is not signed by its issuer");
  if (leaf.validity.not_after < system_time() || leaf.validity.not_before > system_time() + 1min)
    throw InputError("a certificate is not valid now");
}

Usage usage_of_all(const std::set<int>& process_ids) {
  Usage total;
  for (const int id : process_ids) {
    const Usage usage = usage_of(id);
    total.cpu += usage.cpu;
    total.peak_bytes += usage.peak_bytes;
  }
  return total;
}

class Run {
 public:
  explicit Run(const LoadPlan& plan) : plan_(plan) {}

  void work(Client& client) {
    for (int64_t number = ++started_; number <= plan_.count && steady_now() < start + plan_.longest;
         number = ++started_) {
      try {
        const std::chrono::nanoseconds latency = issue(client, number);
        const std::lock_guard lock(mutex_);
        result.latencies.push_back(latency);
      } catch (const std::exception& error) {
        if (plan_.connection.cancelled && plan_.connection.cancelled()) return;
        const std::lock_guard lock(mutex_);
        const bool room =
            result.errors.size() < most_kinds_of_error || result.errors.contains(error.what());
        ++result.errors[room ? error.what() : "others"];
      }
    }
  }

  const Instant start = steady_now();
  LoadResult result;

 private:
  std::chrono::nanoseconds issue(Client& client, int64_t number) const {
    const Key key = Key::generate(plan_.key_type);
    CertificateRequest request = plan_.request;
    request.names = {
        cat('n', number, '-', label_, '.', plan_.domain)};  // So no validation is reused.
    const Instant begun = steady_now();
    if (plan_.fresh_clients) client = make_client(plan_);
    const Certificate certificate = client.obtain(request, key, {plan_.solver});
    const auto latency = steady_now() - begun;
    check(certificate);
    return latency;
  }

  const LoadPlan& plan_;
  std::string label_ = to_hex(crypto::random_bytes(4));
  std::atomic<int64_t> started_ = 0;
  std::mutex mutex_;
};

}  // namespace

LoadResult run_load(LoadPlan plan) {
  std::atomic<int64_t> retries = 0;
  plan.connection.progress = [&retries, shown = plan.connection.progress](const std::string& line) {
    if (line.starts_with(client::retry_notice)) ++retries;
    if (shown) shown(line);
  };
  usage_of_all(plan.process_ids);                 // A wrong id fails before the CA is touched.
  const ChallengeTask keeper{.token = "keeper"};  // The solver listens while it has a task.
  plan.solver->present(keeper);
  std::vector<Client> clients;
  while (clients.size() < plan.clients) clients.push_back(make_client(plan));

  const Usage before = usage_of_all(plan.process_ids);
  Run run(plan);
  {
    std::vector<std::jthread> threads;
    threads.reserve(clients.size());
    for (Client& client : clients) threads.emplace_back([&] { run.work(client); });
  }
  run.result.elapsed = steady_now() - run.start;
  run.result.retries = retries;
  try {
    const Usage after = usage_of_all(plan.process_ids);
    if (!plan.process_ids.empty()) run.result.server = {after.cpu - before.cpu, after.peak_bytes};
  } catch (const std::exception&) {
    ++run.result.errors["a process of the CA has ended"];
  }
  plan.solver->clean_up(keeper);
  std::ranges::sort(run.result.latencies);
  return std::move(run.result);
}

}  // namespace cairn::cli
