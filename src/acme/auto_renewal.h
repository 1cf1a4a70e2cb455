#pragma once

#include <optional>

#include "base/json.h"
#include "base/time.h"
#include "x509/certificate.h"

namespace cairn::acme {

// An order's "auto-renewal" object (RFC 8739 3.1.1).
struct AutoRenewal {
  std::optional<Time> start;
  Time end;
  Seconds lifetime{};
  Seconds adjust{};
  bool allow_get = false;

  // Throws InputError.
  static AutoRenewal from_json(const Json& object);
  Json to_json() const;

  // How long before its period a certificate starts, and is published. The server's share is three
  // quarters of the lifetime, which leaves it a quarter in which to meet the deadline of 3.3.
  Seconds padding() const;
};

// When the certificates of one order are made, and valid (RFC 8739 3.5). Periods count from 0.
struct Schedule {
  AutoRenewal terms;
  Time anchor;  // The start of period 0.

  // The latest period whose certificate may be published.
  int64_t period_at(Time now) const;
  x509::Validity validity(int64_t period) const;
  // None when that period is the last.
  std::optional<Time> due_after(int64_t period) const;
};

}  // namespace cairn::acme
