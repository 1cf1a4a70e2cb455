#include "net/dns.h"

#include <algorithm>

#include "base/encoding.h"
#include "base/process.h"
#include "cairn/solver.h"
#include "client/errors.h"
#include "net/dns_update.h"
#include "net/socket.h"
#include "net/url.h"

namespace cairn {
namespace {

using client::failing_as;
using client::Kind;
using Servers = std::vector<Endpoint>;

template <auto Query>
net::DnsAnswer<std::string> ask(const Servers& servers, const std::string& name) {
  net::Loop loop;
  net::Resolver resolver(loop, {.servers = servers});
  net::DnsAnswer<std::string> result;
  bool done = false;
  (resolver.*Query)(name, [&](const auto& answer) {
    result = answer;
    done = true;
  });
  loop.run_until(done);
  return result;
}

class DnsSolver : public Solver {
 public:
  explicit DnsSolver(const DnsSolverOptions& options) : type_(options.type) {
    for (const std::string& resolver : options.resolvers)
      views_.push_back({Endpoint::parse(resolver, 53)});
  }

  std::string type() const override { return type_; }
  void present(const ChallengeTask& task) override {
    failing_as(Kind::local, [&] { change(task, true); });
  }
  void clean_up(const ChallengeTask& task) override {
    failing_as(Kind::local, [&] { change(task, false); });
  }

  bool is_ready(const ChallengeTask& task) override {
    const auto shows = [&](const Servers& view) {
      return contains(ask<&net::Resolver::text>(view, task.dns_name).records, task.dns_value);
    };
    return failing_as(Kind::local, [&] {
      return views_.empty() ? shows(default_view()) : std::ranges::all_of(views_, shows);
    });
  }

 private:
  virtual void change(const ChallengeTask& task, bool add) = 0;
  virtual Servers default_view() const { return {}; }

  std::string type_;
  std::vector<Servers> views_;
};

class HookSolver : public DnsSolver {
 public:
  HookSolver(std::string command, const DnsSolverOptions& options)
      : DnsSolver(options), command_(std::move(command)) {}

 private:
  void change(const ChallengeTask& task, bool add) override {
    ShellCommand{.line = command_,
                 .arguments = {add ? "present" : "cleanup", task.dns_name, task.dns_value}}
        .run("the DNS hook");
  }

  std::string command_;
};

class UpdateSolver : public DnsSolver {
 public:
  explicit UpdateSolver(const DnsUpdateOptions& options)
      : DnsSolver(options),
        zone_(options.zone),
        key_{options.key_name, lower(options.key_algorithm),
             from_any_base64(options.key_secret, "the TSIG secret")} {
    if (key_.name.empty() || key_.secret.empty())
      throw InputError("a DNS update needs a TSIG key's name and secret");
    key_.digest();
    const auto bare = IpAddress::parse(options.server);
    const net::Url url = net::Url::parse(cat("http://", bare ? bare->url_host() : options.server));
    host_ = url.host;
    port_ = url.port.value_or(53);
  }

 private:
  Servers default_view() const override {
    Servers servers;
    for (const IpAddress& address : net::look_up(host_)) servers.push_back({address, port_});
    return servers;
  }

  std::string zone_of(const std::string& name) const {
    if (!zone_.empty()) return zone_;
    std::string reason = "it serves none that holds the name";
    for (std::string candidate = name; !candidate.empty();) {
      const auto answer = ask<&net::Resolver::start_of_authority>(default_view(), candidate);
      if (!answer.records.empty()) return candidate;
      if (!answer.error.empty()) {
        reason = answer.error;
        break;
      }
      candidate.erase(0, std::min(candidate.find('.'), candidate.size() - 1) + 1);
    }
    throw std::runtime_error(cat("cannot find the zone of ", name, " at ", host_, ": ", reason));
  }

  void change(const ChallengeTask& task, bool add) override {
    net::send_update(net::look_up(host_), port_, key_,
                     {zone_of(task.dns_name), task.dns_name, task.dns_value, add});
  }

  std::string zone_;
  net::TsigKey key_;
  std::string host_;
  uint16_t port_;
};

}  // namespace

std::shared_ptr<Solver> dns_update_solver(const DnsUpdateOptions& options) {
  return failing_as(Kind::invalid_argument,
                    [&] { return std::make_shared<UpdateSolver>(options); });
}

std::shared_ptr<Solver> dns_hook_solver(const std::string& command,
                                        const DnsSolverOptions& options) {
  return failing_as(Kind::invalid_argument,
                    [&] { return std::make_shared<HookSolver>(command, options); });
}

}  // namespace cairn
