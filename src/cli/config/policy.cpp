// The settings that decide who gets which certificate.
#include "acme/proof.h"
#include "cli/config/config.h"

namespace cairn::cli {
namespace {

// A safeguard that is asked for, and would not be kept, must stop the server.
void refuse_if_set(const Section& section, std::string_view key) {
  bool wanted = false;
  section.read(key, wanted);
  if (wanted) section.fail(key, "this version of Cairn does not support it");
}

void read_profile(const Section& section, const Config& config, authority::Profile& profile) {
  section.read("issuer", profile.issuer);
  if (!config.hierarchy.issuers.contains(profile.issuer))
    section.fail("issuer", cat("there is no issuer ", quote(profile.issuer), " under [issuers]"));
  section.read("lifetime", profile.lifetime, 10s, Days(3650));
  refuse_if_set(section, "require_account_grant");
}

void read_rates(const Section& section, authority::RateSettings& settings) {
  section.read("enabled", settings.enabled);
  for (auto& [name, rate] : settings.rates) section.read(name, rate, authority::Rate::parse);
}

}  // namespace

void read_policy(const Section& file, Config& config) {
  authority::Policy& policy = config.policy;
  const Section server = file.table("server");
  server.read("terms_of_service", policy.terms_url, parse_link);
  server.read("website", policy.website, parse_link);
  refuse_if_set(server, "external_account_required");
  refuse_if_set(server, "delegation_enabled");
  Strings identities;
  file.table("validation").read_choices("caa_identities", identities, {});

  const Section orders = file.table("orders");
  orders.read("lifetime", policy.order_lifetime, 1s, Days(90));
  orders.read("authorization_lifetime", policy.authorization_lifetime, 1s, Days(398));
  orders.read("max_names", policy.max_names, 1, 1000);

  const Section pop = file.table("pop");
  pop.read_choices("challenges", policy.proof_types,
                   {std::string(acme::pk_01), std::string(acme::pop_01)});
  pop.read("revoke_by_proof", policy.revoke_by_proof);
  pop.read("max_encapsulations", policy.max_encapsulations, 1, 1024);
  read_rates(file.table("rate_limits"), policy.rates);

  const Section profiles = file.table("profiles");
  auto tables = profiles.named_tables();
  tables.emplace(ca::default_name, profiles.table(ca::default_name));
  for (const auto& [name, section] : tables) {
    check_name(profiles, name);
    policy.profiles[name].name = name;
    read_profile(section, config, policy.profiles[name]);
  }
}

}  // namespace cairn::cli
