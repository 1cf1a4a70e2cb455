#pragma once

#include <set>

#include "base/time.h"
#include "cairn/client.h"
#include "cli/bench/usage.h"

namespace cairn::cli {

struct LoadPlan {
  ClientOptions connection;
  AccountRequest account;
  CertificateRequest request;  // Its names are filled in.
  std::string key_type;
  std::string domain;
  std::shared_ptr<Solver> solver;
  size_t clients = 1;
  int64_t count = 0;
  Seconds longest{};
  bool fresh_clients = false;  // A connection and an account for each certificate.
  std::set<int> process_ids;
};

struct LoadResult {
  std::vector<std::chrono::nanoseconds> latencies;  // One for each certificate, shortest first.
  std::map<std::string, int64_t> errors;            // By message.
  std::chrono::nanoseconds elapsed{};
  int64_t retries = 0;          // Of requests that met an outage or were asked to wait.
  std::optional<Usage> server;  // All of the processes together, with the CPU of the run alone.
};

// Registers the accounts, and then measures.
LoadResult run_load(LoadPlan plan);

}  // namespace cairn::cli
