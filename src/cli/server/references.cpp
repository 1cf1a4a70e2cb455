#include "cli/server/references.h"

#include "client/errors.h"

namespace cairn::cli {
namespace {

upstream::Peer load_peer(const UpstreamConfig& settings) {
  upstream::Peer peer{
      .options = {.directory_url = settings.server.url, .timeout = settings.timeout},
      .account = settings.account.request(),
      .profile = settings.profile,
      .solvers =
          [solver = settings.solver] {
            return client::failing_as(Error::Kind::local, [&] { return solver.make(); });
          },
      .relay = settings.relay,
      .patience = settings.patience};
  if (!settings.server.ca_file.empty())
    peer.options.trusted_pem = read_roots(settings.server.ca_file);
  peer.solvers();
  return peer;
}

}  // namespace

authority::Policy load_policy(const Config& config) {
  authority::Policy policy = config.policy;
  for (const auto& [profile, format, file] : config.attestation_roots) {
    for (x509::Certificate& root : ca::read_certificates(file))
      policy.profiles.at(profile).attestation.roots[format].push_back(std::move(root));
  }
  if (!config.mail_password_file.empty())
    policy.recovery.mail.password = read_secret(config.mail_password_file, "", "");
  if (!policy.recovery.mail.ca_file.empty()) ca::read_certificates(policy.recovery.mail.ca_file);
  return policy;
}

upstream::Peers load_peers(const Config& config, bool make_keys) {
  upstream::Peers peers;
  for (const auto& [name, settings] : config.upstreams) {
    try {
      peers[name] = load_peer(settings);
    } catch (const std::runtime_error& error) {
      throw InputError(cat("upstreams.", name, ": ", error.what()));
    }
    if (!make_keys) continue;
    const Path path = config.data_dir / "upstreams" / (name + ".pem");
    make_folder(path.parent_path(), private_folder);
    if (!exists(path)) write_file(path, Key::generate("p256").pem(), private_file);
    peers[name].key = std::make_shared<Key>(Key::load(path));
  }
  return peers;
}

}  // namespace cairn::cli
