#pragma once

#include <map>

#include "acme/challenges.h"
#include "acme/name_list.h"
#include "authority/rates.h"
#include "ca/profile.h"

namespace cairn::authority {

// A kind of certificate, and who may have it.
struct Profile : ca::Profile {
  std::string description;
  bool require_grant = false;
  bool require_proof = false;
  Strings challenges = acme::control_challenges();
  Strings key_types;  // Empty allows all.
  size_t min_rsa_bits = crypto::PublicKey::min_rsa_bits;
  acme::NameList allowed;  // Empty allows all.
  acme::NameList denied;
};

// How long records stay after their end.
struct Retention {
  Seconds orders = Days(7);  // Authorizations too.
  Seconds certificates = Days(400);
  Seconds audit = Days(2555);
};

struct Policy {
  std::string terms_url;
  std::string website;
  bool binding_required = false;
  Strings caa_identities;
  Strings proof_types{"pk-01", "pop-01"};
  bool revoke_by_proof = false;
  size_t max_encapsulations = 8;  // At a time.
  size_t max_names = 100;
  size_t max_open_orders = 5000;  // For one account.
  Seconds order_lifetime = Days(7);
  Seconds authorization_lifetime = Days(30);
  int validation_attempts = 3;
  Seconds retry_delay = 5s;
  RateSettings rates;
  Retention retention;
  std::map<std::string, Profile, std::less<>> profiles{{std::string(ca::default_name), {}}};

  // Throws Refusal.
  const Profile& profile(std::string_view name) const;
};

}  // namespace cairn::authority
