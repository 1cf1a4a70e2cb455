#pragma once

#include "authority/context.h"
#include "store/orders.h"

namespace cairn::authority {

struct Applicant {
  store::Account account;
  std::string account_url;
  store::Order order;
  std::optional<Time> caa_checked;  // For all of its names, since they were validated.
};

struct Verdict {
  std::optional<Problem> problem;
  bool passing = false;    // Whether the problem may go away.
  bool looked_up = false;  // Whether CAA was asked about every name just now, and allows them.
};

// For each, whether its validations still satisfy its profile, and CAA. This may wait for DNS, so
// it comes ahead of the gate's transaction; a valid authorization's challenges do not change.
std::vector<Verdict> recheck_validations(Context& context, const std::vector<Applicant>& applicants,
                                         const Policy& policy);

}  // namespace cairn::authority
