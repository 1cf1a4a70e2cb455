#include "validation/unbound.h"

#include <arpa/nameser.h>

#include <array>
#include <cstdio>

#include "base/error.h"
#include "base/handle.h"
#include "validation/libunbound.h"

namespace cairn::validation {
namespace {

void require_of_unbound(int status) {
  if (status != UB_NOERROR)
    throw std::runtime_error(cat("libunbound failed: ", ub_strerror(status)));
}

std::shared_ptr<ub_ctx> context_with(const Strings& anchors, FILE* log) {
  std::shared_ptr<ub_ctx> context(ub_ctx_create(), ub_ctx_delete);
  require_of_unbound(context ? ub_ctx_debugout(context.get(), log) : UB_INITFAIL);
  for (const std::string& each : anchors)
    require_of_unbound(ub_ctx_add_ta(context.get(), each.c_str()));
  return context;
}

// From "[fe80::1]:53%eth0" to "fe80::1%eth0@53".
std::string forwarder_of(const std::string& spelling) {
  const size_t percent = std::min(spelling.find('%'), spelling.size());
  const Endpoint server = Endpoint::parse(spelling.substr(0, percent), NS_DEFAULTPORT);
  return cat(server.address.text(), spelling.substr(percent), '@', server.port);
}

// The library ends its messages with the address of the server, which a client has no need to know.
std::string reason_of(const char* why_bogus) {
  std::string reason = why_bogus == nullptr ? "the answer is bogus" : why_bogus;
  if (const size_t start = reason.find(">: "); start != std::string::npos)
    reason.erase(0, start + 3);
  Strings words;
  for (const std::string& word : split(reason, ' ')) {
    if (!IpAddress::parse(word.substr(0, word.find('%')))) {
      words.push_back(word);
    } else if (!words.empty() && contains({"from", "and"}, words.back())) {
      words.pop_back();
    }
  }
  return printable(join(words, " "));
}

}  // namespace

void Unbound::check_anchors(const Strings& anchors) {
  std::array<char, 8192> said{};
  int status = UB_NOERROR;
  {
    const Handle<FILE, fclose> log(fmemopen(said.data(), said.size() - 1, "w"));
    require_of_unbound(log ? UB_NOERROR : UB_NOMEM);
    // This call makes the library read its settings, and sends nothing.
    status = ub_ctx_zone_remove(context_with(anchors, log.get()).get(), "invalid.");
  }
  for (const std::string& line : split(said.data(), '\n')) {
    // An anchor that is passed over would leave its zone unchecked.
    if (line.find("error") != std::string::npos || line.find("is ignored") != std::string::npos)
      throw InputError(
          cat("libunbound cannot use it: ", printable(line.substr(line.find(": ") + 2))));
  }
  if (status != UB_NOERROR || said.at(said.size() - 3) != '\0')
    throw InputError("libunbound cannot use all of its records");
}

Unbound::Unbound(net::Loop& loop, const std::string& server, const net::DnsOptions& options,
                 const DnssecTrust& trust)
    : loop_(loop),
      context_(context_with(trust.anchors, nullptr)),
      watch_(loop, ub_fd(context_.get())) {
  const auto set = [&](const char* name, const std::string& value) {
    require_of_unbound(ub_ctx_set_option(context_.get(), name, value.c_str()));
  };
  // With a forwarder for the root, it follows no referral and never falls back to the root servers.
  require_of_unbound(ub_ctx_set_fwd(context_.get(), forwarder_of(server).c_str()));
  require_of_unbound(ub_ctx_async(context_.get(), 1));  // A thread, and not a fork.
  set("tcp-upstream:", options.tcp ? "yes" : "no");
  for (const std::string& zone : trust.insecure_zones) set("domain-insecure:", zone);

  // Nothing is kept from one attempt for the next, and no denial is inferred from another.
  for (const char* name :
       {"cache-max-ttl:", "cache-max-negative-ttl:", "val-bogus-ttl:", "infra-host-ttl:"})
    set(name, "0");
  for (const char* name : {"aggressive-nsec:", "harden-below-nxdomain:", "qname-minimisation:",
                           "trust-anchor-signaling:", "root-key-sentinel:", "rrset-roundrobin:"})
    set(name, "no");
  // Left alone, it would deny these special names itself, and private zones are often among them.
  set("unblock-lan-zones:", "yes");
  for (const char* zone : {"test.", "home.arpa.", "localhost.", "invalid.", "onion.",
                           "127.in-addr.arpa.", "resolver.arpa.", "service.arpa."})
    set("local-zone:", cat(zone, " transparent"));
  set("local-zone:", IpAddress::parse("::1").value().reverse_name() + " transparent");

  // Its own waits suit an authoritative server. A resolver may need longer.
  for (const char* name : {"infra-cache-min-rtt:", "unknown-server-time-limit:"})
    set(name, cat(std::min<Milliseconds>(options.timeout, 5s).count()));
  set("outbound-msg-retry:", "3");
  set("val-max-restart:", "1");
  set("outgoing-range:", "256");
  set("outgoing-num-tcp:", "32");
  wait();
}

void Unbound::ask(const std::string& name, uint16_t type, Done done) {
  const auto place = pending_.insert(pending_.end(), {this, std::move(done)});
  place->place = place;
  const int status = ub_resolve_async(context_.get(), cat(name, '.').c_str(), type, ns_c_in,
                                      &*place, receive, nullptr);
  if (status == UB_NOERROR) return;
  pending_.erase(place);
  failed_ = true;
  require_of_unbound(status);
}

void Unbound::receive(void* pending, int status, ub_result* answer) {
  const Handle<ub_result, ub_resolve_free> owned(answer);
  Result result;
  if (status != UB_NOERROR || answer == nullptr) {
    result.fault = cat("libunbound failed: ", ub_strerror(status));
  } else if (answer->bogus != 0) {
    result = {.bogus = true, .fault = reason_of(answer->why_bogus)};
  } else if (answer->rcode != ns_r_noerror && answer->rcode != ns_r_nxdomain) {
    result.fault = "the resolver did not answer a question that asks for signatures";
  } else {
    result = {Bytes(view_of(answer->answer_packet, static_cast<size_t>(answer->answer_len))),
              answer->secure != 0};
  }
  Pending& asked = *static_cast<Pending*>(pending);
  Unbound& self = *asked.owner;
  self.failed_ = self.failed_ || !result.fault.empty();
  self.loop_.post([done = std::move(asked.done), result] { done(result); });
  self.pending_.erase(asked.place);
}

void Unbound::wait() {
  watch_.when(net::Watch::Event::readable, [this] {
    if (ub_process(context_.get()) == UB_NOERROR) {
      wait();
    } else {
      failed_ = true;  // Its questions stay open, and their attempts run out of time.
    }
  });
}

}  // namespace cairn::validation
