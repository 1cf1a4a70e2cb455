#include "server/references.h"

#include "base/deferred.h"
#include "client/errors.h"
#include "config/files.h"
#include "config/mailboxes.h"
#include "server/providers.h"

namespace cairn::server {
namespace {

Solvers make_solvers(const config::UpstreamConfig& settings) {
  const DnsSolverOptions dns{"dns-01", settings.dns_resolvers};
  if (!settings.dns_hook.empty()) return {dns_hook_solver(settings.dns_hook, dns)};
  DnsUpdateOptions update{dns, settings.dns_server, settings.dns_zone};
  update.key_name = settings.tsig_key_name;
  config::read_tsig_key(settings.tsig_key_file, update);
  return {dns_update_solver(update)};
}

upstream::Peer load_peer(const config::UpstreamConfig& settings) {
  upstream::Peer peer{
      .options = {.directory_url = settings.directory, .timeout = settings.timeout},
      .account = {settings.contacts, settings.agree_to_terms, settings.eab_kid,
                  settings.eab_hmac_key_file.empty() ? ""
                                                     : read_text_file(settings.eab_hmac_key_file)},
      .profile = settings.profile,
      .solvers =
          [settings] {
            return client::failing_as(Error::Kind::local, [&] { return make_solvers(settings); });
          },
      .relay = settings.relay,
      .patience = settings.patience};
  if (!settings.ca_file.empty()) peer.options.trusted_pem = config::read_roots(settings.ca_file);
  peer.solvers();  // A key file that cannot be read is reported now, and not at the first order.
  return peer;
}

}  // namespace

authority::Policy load_policy(const config::Config& config) {
  authority::Policy policy = config.policy;
  for (const auto& [profile, format, file] : config.attestation_roots) {
    for (x509::Certificate& root : ca::read_certificates(file))
      policy.profiles.at(profile).attestation.roots[format].push_back(std::move(root));
  }
  for (const Path& file : config.endorsement_roots) {
    for (x509::Certificate& root : ca::read_certificates(file))
      policy.enrollment.endorsement_roots.push_back(std::move(root));
  }
  // A library that is missing must show at the start, and not at the first mail.
  if (!policy.recovery.mail.url.empty()) load_library(sonames::curl);
  if (policy.mailboxes.enabled()) {
    for (const char* soname : {sonames::gmime, sonames::opendkim}) load_library(soname);
  }
  if (!config.mail_password_file.empty())
    policy.recovery.mail.password = config::read_first_line(config.mail_password_file);
  if (!policy.recovery.mail.ca_file.empty())
    policy.recovery.mail.ca_pem = config::read_roots(policy.recovery.mail.ca_file);
  config::load_mailbox_files(policy);
  load_providers(policy);
  return policy;
}

upstream::Peers load_peers(const config::Config& config, bool with_keys) {
  upstream::Peers peers;
  for (const auto& [name, settings] : config.upstreams) {
    try {
      peers[name] = load_peer(settings);
    } catch (const std::runtime_error& error) {
      throw InputError(cat("upstreams.", name, ": ", error.what()));
    }
    if (!with_keys) continue;
    const crypto::PrivateKey key =
        config.hierarchy.keys->read(config.hierarchy.upstream_key_path(name));
    peers[name].key = std::make_shared<Key>(Key::parse(key.pem().view()));
  }
  return peers;
}

}  // namespace cairn::server
