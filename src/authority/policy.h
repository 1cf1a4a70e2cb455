#pragma once

#include <map>

#include "authority/rates.h"
#include "ca/profile.h"

namespace cairn::authority {

// A kind of certificate, and who may have it.
struct Profile : ca::Profile {};

struct Policy {
  std::string terms_url;
  std::string website;
  Strings proof_types{"pk-01", "pop-01"};
  bool revoke_by_proof = false;
  size_t max_encapsulations = 8;  // At a time.
  size_t max_names = 100;
  Seconds order_lifetime = Days(7);
  Seconds authorization_lifetime = Days(30);
  int validation_attempts = 3;
  Seconds retry_delay = 5s;
  RateSettings rates;
  std::map<std::string, Profile, std::less<>> profiles{{std::string(ca::default_name), {}}};

  // Throws Refusal.
  const Profile& profile(std::string_view name) const;
};

}  // namespace cairn::authority
