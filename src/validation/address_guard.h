#pragma once

#include "base/ip.h"

namespace cairn::validation {

// Decides which addresses validation may reach.
struct AddressGuard {
  // When there are any, these and no others.
  std::vector<Network> allowed;
  // Whether the server listens on loopback alone.
  bool loopback = false;

  // Why the address is off limits, or nothing.
  std::string objection(const IpAddress& address) const;
};

}  // namespace cairn::validation
