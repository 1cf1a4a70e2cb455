#include "cli/client/console.h"

#include <unistd.h>

#include <array>
#include <csignal>
#include <iostream>

#include "base/file.h"
#include "base/unicode.h"
#include "client/errors.h"
#include "config/files.h"

namespace cairn::cli {
namespace {

volatile std::sig_atomic_t signalled = 0;

// The first signal lets challenges be cleaned up. A second one kills.
void catch_signals() {
  struct sigaction action{};
  action.sa_handler = [](int) { signalled = 1; };
  action.sa_flags = static_cast<int>(SA_RESETHAND);
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

Json to_json(const Problem& problem) {
  Json document = Json::Object{{"type", problem.type}, {"detail", problem.detail}};
  if (problem.status != 0) document.set("status", problem.status);
  if (!problem.identifier.empty()) document.set("identifier", problem.identifier);
  if (!problem.instance.empty()) document.set("instance", problem.instance);
  Json::Array parts;
  for (const Problem& part : problem.subproblems) parts.push_back(to_json(part));
  if (!parts.empty()) document.set("subproblems", std::move(parts));
  return document;
}

std::string option_that_helps(const Error& error) {
  if (dynamic_cast<const client::UnknownRoot*>(&error) != nullptr) {
    const std::string file = environment("CAIRN_CA_FILE");
    return cat("; give the CA's root with --ca-file",
               file.empty() ? "" : cat(", which overrides CAIRN_CA_FILE (now ", quote(file), ')'));
  }
  const auto* unsolved = dynamic_cast<const client::NoSolver*>(&error);
  if (unsolved == nullptr) return "";
  constexpr auto solvers = std::to_array<std::pair<std::string_view, std::string_view>>(
      {{"http-01", "--standalone or --webroot DIR"},
       {"tls-alpn-01", "--tls-alpn"},
       {"dns-01", "--dns-hook COMMAND, or --dns-server HOST with --tsig-key-file FILE"},
       {"dns-account-01", "--dns-account with either of the DNS solvers"},
       {"dns-persist-01", "--dns-persist"},
       {"device-attest-01", "--tpm-enroll, or --tpm-ak HANDLE with --tpm-ak-cert PEM"}});
  std::string hint;
  for (const auto& [type, flags] : solvers) {
    if (contains(unsolved->offered(), type)) hint += cat("; for ", type, " give ", flags);
  }
  return hint.empty() ? "; this client can answer none of those" : hint;
}

Console::Failure failure_of(const Error& error) {
  struct Row {
    const char* name;
    Exit exit;
  };
  // In the order of Error::Kind.
  constexpr auto rows = std::to_array<Row>({{"usage", Exit::usage},
                                            {"local", Exit::local},
                                            {"refused", Exit::refused},
                                            {"unsupported", Exit::refused},
                                            {"unavailable", Exit::unavailable},
                                            {"untrusted", Exit::local},
                                            {"protocol", Exit::refused},
                                            {"cancelled", Exit::local}});
  const Row& row = rows.at(static_cast<size_t>(error.kind()));
  const std::string message = error.what() + option_that_helps(error);
  Json document = Json::Object{{"kind", row.name}, {"message", message}};
  if (!error.problem().type.empty()) document.set("problem", to_json(error.problem()));
  if (error.retry_after().count() > 0) document.set("retry_after", error.retry_after().count());
  return {row.exit, message, document};
}

}  // namespace

std::vector<Option> Console::options() {
  return {{"--json", "", "Print the result, or the error, as JSON", &json_},
          {"--quiet", "", "Print only warnings and errors", &quiet_},
          {"--verbose", "", "Print progress, even when not on a terminal", &verbose_}};
}

Console::Failure Console::current_failure() {
  try {
    throw;
  } catch (const Error& error) {
    return failure_of(error);
  } catch (const UsageError& error) {
    return failure_of(Error(Error::Kind::invalid_argument, error.what()));
  } catch (const std::exception& error) {
    return failure_of(Error(Error::Kind::local, error.what()));
  }
}

Exit Console::run(const std::function<Exit()>& command) const {
  catch_signals();
  try {
    return command();
  } catch (const std::exception&) {
    const Failure failure = current_failure();
    complain(failure.message);
    if (json_) print(Json().set("error", failure.document).pretty() + '\n');
    return failure.exit;
  }
}

void Console::result(const Json& document, std::string_view text) const {
  if (json_) {
    print(document.pretty() + '\n');
  } else if (!quiet_) {
    print(text);
  }
}

void Console::attach(ClientOptions& options) const {
  if (verbose_ || (!quiet_ && !json_ && isatty(STDERR_FILENO) != 0)) {
    options.progress = [](const std::string& line) { std::cerr << line + '\n'; };
  }
  options.warning = complain;
  options.cancelled = interrupted;
}

bool interrupted() { return signalled != 0; }

Descriptor wait_for_lock(const Path& path) {
  for (int tries = 0; !interrupted(); ++tries) {
    if (Descriptor lock = try_lock_file(path)) return lock;
    if (tries == 100) complain(cat("waiting for another run, which holds ", path.string()));
    usleep(20'000);
  }
  throw Error(Error::Kind::cancelled, "cancelled");
}

std::string table(const std::vector<Strings>& rows) {
  std::vector<size_t> widths;
  for (const Strings& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t i = 0; i < row.size(); ++i)
      widths[i] = std::max(widths[i], count_characters(readable(row[i])));
  }
  std::string text;
  for (const Strings& row : rows) {
    std::string line;
    for (size_t i = 0; i < row.size(); ++i) {
      const std::string cell = readable(row[i]);
      line.append(cell).append(widths[i] + 2 - count_characters(cell), ' ');
    }
    text.append(line, 0, line.find_last_not_of(' ') + 1) += '\n';
  }
  return text;
}

std::string read_secret(const std::string& file, std::string_view what, std::string_view option) {
  if (!file.empty()) return config::read_first_line(file);
  const char* typed =
      isatty(STDIN_FILENO) != 0 ? getpass(cat("Enter ", what, ": ").c_str()) : nullptr;
  if (typed == nullptr) throw std::runtime_error(cat(what, " is needed; give it with ", option));
  return typed;
}

}  // namespace cairn::cli
