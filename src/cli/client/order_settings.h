#pragma once

#include "cli/client/settings.h"

// Options for the orders that are not the usual kind.
namespace cairn::cli {

struct DeviceSettings {
  std::string attestation_key;
  std::string attestation_chain;
  std::string attested_key;

  Options options();
  // Null when none is asked for.
  std::shared_ptr<Solver> make(const KeySettings& key) const;
};

struct AutoRenewalSettings {
  bool wanted = false;
  std::string lifetime;
  std::string adjust;
  std::string start;
  std::string end;

  Options options();
  // What is left out is as long as the CA allows, in certificates of a day.
  std::optional<AutoRenewal> terms(const Directory& directory) const;
};

struct DelegationSettings {
  std::string delegation;
  Strings subject;

  Options options();
  // Returns the key types that it allows, or none.
  Strings apply(Client& client, CertificateRequest& request) const;
};

}  // namespace cairn::cli
