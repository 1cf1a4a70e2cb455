#include "net/dns.h"

#define CARES_NO_DEPRECATED  // Debian 12's c-ares has only the older calls.
#include <ares.h>
#include <arpa/nameser.h>
#include <netdb.h>

#include <array>
#include <map>

#include "base/handle.h"

namespace cairn::net {
namespace {

std::string describe(int status) {
  switch (status) {
    case ARES_ESERVFAIL: return "the resolver answered SERVFAIL";
    case ARES_EREFUSED: return "the resolver answered REFUSED";
    case ARES_ETIMEOUT: return "the resolver did not answer";
    case ARES_ECONNREFUSED: return "the resolver cannot be reached";
    default: return lower(ares_strerror(status));
  }
}

// Each parser fills in the records, and returns a c-ares status.
template <class Record>
using Parser = int (*)(const unsigned char* message, int size, std::vector<Record>& records);

void collect(hostent* entry, std::vector<IpAddress>& records) {
  const Handle<hostent, ares_free_hostent> owned(entry);
  for (char** each = entry == nullptr ? nullptr : entry->h_addr_list;
       each != nullptr && *each != nullptr; ++each) {
    if (const auto address = IpAddress::from_bytes({*each, static_cast<size_t>(entry->h_length)}))
      records.push_back(*address);
  }
}

template <auto Parse>
int parse_addresses(const unsigned char* message, int size, std::vector<IpAddress>& records) {
  hostent* entry = nullptr;
  const int status = Parse(message, size, &entry, nullptr, nullptr);
  collect(entry, records);
  return status;
}

int parse_text(const unsigned char* message, int size, Strings& records) {
  ares_txt_ext* first = nullptr;
  const int status = ares_parse_txt_reply_ext(message, size, &first);
  const Handle<ares_txt_ext, ares_free_data> owned(first);
  for (const ares_txt_ext* part = first; part != nullptr; part = part->next) {
    if (part->record_start != 0 || records.empty()) records.emplace_back();
    records.back() += view_of(part->txt, part->length);
  }
  return status;
}

int parse_caa(const unsigned char* message, int size, std::vector<CaaRecord>& records) {
  ares_caa_reply* first = nullptr;
  const int status = ares_parse_caa_reply(message, size, &first);
  const Handle<ares_caa_reply, ares_free_data> owned(first);
  for (const ares_caa_reply* each = first; each != nullptr; each = each->next) {
    records.push_back({(each->critical & 0x80) != 0, lower(view_of(each->property, each->plength)),
                       std::string(view_of(each->value, each->length))});
  }
  return status;
}

int parse_soa(const unsigned char* message, int size, Strings& records) {
  ares_soa_reply* reply = nullptr;
  const int status = ares_parse_soa_reply(message, size, &reply);
  const Handle<ares_soa_reply, ares_free_data> owned(reply);
  if (reply != nullptr) records.emplace_back(reply->nsname);
  return status == ARES_EBADRESP ? ARES_ENODATA
                                 : status;  // Its word for an answer with only a CNAME.
}

}  // namespace

class Resolver::Channel {
 public:
  Channel(Loop& loop, const DnsOptions& settings)
      : loop_(loop), timer_(loop), system_(settings.servers.empty()) {
    static const int initialized = ares_library_init(ARES_LIB_INIT_ALL);
    ares_options options{};
    // With NOCHECKRESP a SERVFAIL is the answer. Otherwise the next server, which may not validate
    // DNSSEC, would be asked.
    options.flags = ARES_FLAG_NOSEARCH | ARES_FLAG_NOALIASES | ARES_FLAG_NOCHECKRESP |
                    (settings.tcp ? ARES_FLAG_USEVC : 0);
    options.timeout = static_cast<int>(settings.timeout.count());
    options.tries = 2;
    options.sock_state_cb_data = this;
    options.sock_state_cb = [](void* self, ares_socket_t socket, int read, int write) {
      static_cast<Channel*>(self)->track(socket, read != 0, write != 0);
    };
    int mask = ARES_OPT_FLAGS | ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_SOCK_STATE_CB;
#ifdef ARES_OPT_QUERY_CACHE
    mask |= ARES_OPT_QUERY_CACHE;  // With a lifetime of zero.
#endif
    ares_channel made = nullptr;
    int status =
        initialized != ARES_SUCCESS ? initialized : ares_init_options(&made, &options, mask);
    channel_.reset(made);
    Strings servers;
    for (const Endpoint& server : settings.servers) servers.push_back(server.text());
    if (status == ARES_SUCCESS && !system_)
      status = ares_set_servers_ports_csv(made, join(servers, ",").c_str());
    if (status != ARES_SUCCESS)
      throw std::runtime_error(cat("cannot set up DNS: ", describe(status)));
  }

  template <class Record>
  void query(const std::string& name, int type, Parser<Record> parser, Done<Record> done) {
    using Reply = std::function<void(int, const unsigned char*, int)>;
    auto reply = std::make_unique<Reply>(
        [this, parser, done = std::move(done)](int status, const unsigned char* message, int size) {
          if (status == ARES_EDESTRUCTION) return;
          DnsAnswer<Record> answer;
          if (status == ARES_SUCCESS) status = parser(message, size, answer.records);
          if (status != ARES_SUCCESS && status != ARES_ENODATA && status != ARES_ENOTFOUND)
            answer = {.error = describe(status)};
          deliver(done, std::move(answer));
        });
    const auto call = [](void* argument, int status, int /*timeouts*/, unsigned char* message,
                         int size) {
      (*std::unique_ptr<Reply>(static_cast<Reply*>(argument)))(status, message, size);
    };
    ares_query(channel_.get(), name.c_str(), ns_c_in, type, call, reply.release());
    schedule();
  }

  template <class Record>
  void deliver(const Done<Record>& done, DnsAnswer<Record> answer) {
    loop_.post(lifetime_.guard([done, answer = std::move(answer)] { done(answer); }));
  }

  std::vector<IpAddress> local_addresses(const std::string& name) {
    std::vector<IpAddress> found;
    if (!system_) return found;
    if (name == "localhost" || name.ends_with(".localhost")) {
      return {Endpoint::parse("127.0.0.1:1").address, Endpoint::parse("[::1]:1").address};
    }
    for (const int family : {AF_INET, AF_INET6}) {
      hostent* entry = nullptr;
      ares_gethostbyname_file(channel_.get(), name.c_str(), family, &entry);
      collect(entry, found);
    }
    return found;
  }

 private:
  struct Socket {
    Socket(Loop& loop, int number) : watch(loop, number) {}
    Watch watch;
    bool read = false;
    bool write = false;
  };

  void track(int number, bool read, bool write) {
    if (!read && !write) {
      sockets_.erase(number);
      return;
    }
    Socket& socket = sockets_.try_emplace(number, loop_, number).first->second;
    socket.read = read;
    socket.write = write;
  }

  void process(int readable, int writable) {
    ares_process_fd(channel_.get(), readable, writable);
    schedule();
  }

  void schedule() {
    for (auto& [key, socket] : sockets_) {
      const int number = key;
      socket.watch.when(
          Watch::Event::readable,
          socket.read ? [this, number] { process(number, ARES_SOCKET_BAD); } : Task());
      socket.watch.when(
          Watch::Event::writable,
          socket.write ? [this, number] { process(ARES_SOCKET_BAD, number); } : Task());
    }
    // A steady tick finds the timeouts, at less cost than a timer for each query.
    if (sockets_.empty() || std::exchange(ticking_, true)) return;
    timer_.start(100ms, [this] {
      ticking_ = false;
      process(ARES_SOCKET_BAD, ARES_SOCKET_BAD);
    });
  }

  Loop& loop_;
  Timer timer_;
  bool system_;
  bool ticking_ = false;
  Lifetime lifetime_;
  std::map<int, Socket> sockets_;
  Handle<ares_channeldata, ares_destroy> channel_;  // Last, as destroying it calls track().
};

Resolver::Resolver(Loop& loop, const DnsOptions& options)
    : channel_(std::make_unique<Channel>(loop, options)) {}
Resolver::~Resolver() = default;

void Resolver::addresses(const std::string& name, Done<IpAddress> done) {
  if (auto local = channel_->local_addresses(name); !local.empty()) {
    channel_->deliver(done, {std::move(local)});
    return;
  }
  struct Both {
    Done<IpAddress> done;
    DnsAnswer<IpAddress> answer;
    int outstanding = 2;
  };
  const Done<IpAddress> merge = [both = std::make_shared<Both>(Both{std::move(done)})](
                                    const DnsAnswer<IpAddress>& part) {
    auto& [records, error] = both->answer;
    const bool v6 = !part.records.empty() && part.records[0].is_v6();
    records.insert(v6 ? records.end() : records.begin(), part.records.begin(), part.records.end());
    if (error.empty()) error = part.error;
    if (--both->outstanding > 0) return;
    if (!records.empty()) error.clear();
    both->done(both->answer);
  };
  channel_->query<IpAddress>(name, ns_t_a, parse_addresses<ares_parse_a_reply>, merge);
  channel_->query<IpAddress>(name, ns_t_aaaa, parse_addresses<ares_parse_aaaa_reply>, merge);
}

void Resolver::start_of_authority(const std::string& name, Done<std::string> done) {
  channel_->query<std::string>(name, ns_t_soa, parse_soa, std::move(done));
}

DnsAnswer<CaaRecord> read_caa_answer(ByteView message) {
  DnsAnswer<CaaRecord> answer;
  const int status =
      parse_caa(as_octets(message), static_cast<int>(message.size()), answer.records);
  if (status != ARES_SUCCESS) answer.error = ares_strerror(status);
  return answer;
}

void Resolver::caa(const std::string& name, Done<CaaRecord> done) {
  constexpr int caa_type = 257;
  channel_->query<CaaRecord>(name, caa_type, parse_caa, std::move(done));
}

void Resolver::text(const std::string& name, Done<std::string> done) {
  channel_->query<std::string>(name, ns_t_txt, parse_text, std::move(done));
}

}  // namespace cairn::net
