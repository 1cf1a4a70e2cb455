#pragma once

#include <thread>

#include "base/file.h"
#include "base/ip.h"

namespace cairn::cli {

// A DNS server over UDP in which every name has one address, and nothing else.
class DnsResponder {
 public:
  DnsResponder(const Endpoint& endpoint, IpAddress answer);

 private:
  void serve(const std::stop_token& stop) const;

  Descriptor socket_;
  IpAddress answer_;
  std::jthread thread_;
};

// Empty for a message that is not a query.
Bytes answer_query(ByteView query, const IpAddress& address);

}  // namespace cairn::cli
