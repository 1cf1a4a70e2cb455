#pragma once

#include "base/ip.h"
#include "net/loop.h"

namespace cairn::net {

template <class Record>
struct DnsAnswer {
  // Empty without an error means that there are none: NXDOMAIN, or no data.
  std::vector<Record> records;
  std::string error;
};

struct CaaRecord {
  bool critical;
  std::string tag;  // In lower case.
  std::string value;
};

// From a whole DNS message.
DnsAnswer<CaaRecord> read_caa_answer(ByteView message);

struct DnsOptions {
  // When empty: the system's servers, the hosts file, and loopback for "localhost" (RFC 6761).
  std::vector<Endpoint> servers;
  bool tcp = false;
  Milliseconds timeout = 2s;  // For the first of two tries at each server.
};

// A stub resolver on c-ares. Names are absolute: there is no search list, and no cache. Answers
// come later, through the loop, and cannot be cancelled; see Lifetime.
class Resolver {
 public:
  template <class Record>
  using Done = std::function<void(const DnsAnswer<Record>&)>;

  Resolver(Loop& loop, const DnsOptions& options);
  ~Resolver();

  // IPv4 first. A failure for one family counts only when the other has no address.
  void addresses(const std::string& name, Done<IpAddress> done);
  // The strings of each record are joined.
  void text(const std::string& name, Done<std::string> done);
  void caa(const std::string& name, Done<CaaRecord> done);
  // The primary server's name, if `name` is a zone's apex.
  void start_of_authority(const std::string& name, Done<std::string> done);

 private:
  class Channel;
  std::unique_ptr<Channel> channel_;
};

}  // namespace cairn::net
