// The CAs that delegated orders can be forwarded to.
#include "cli/config/config.h"
#include "net/url.h"

namespace cairn::cli {
namespace {

UpstreamConfig read_upstream(const Section& section, const Path& folder) {
  UpstreamConfig upstream;
  const auto path = [&](const std::string& text) { return parse_path(folder, text).string(); };
  section.read("directory", upstream.server.url, [](const std::string& text) {
    if (!net::Url::parse(text).secure) throw InputError("must start with https://");
    return text;
  });
  section.read("ca_file", upstream.server.ca_file, path);
  section.read("profile", upstream.profile);
  section.read_list("contacts", upstream.account.contacts,
                    [](const std::string& text) { return text; });
  section.read("agree_to_terms", upstream.account.agree_to_terms);
  section.read("eab_kid", upstream.account.eab_kid);
  section.read("eab_hmac_key_file", upstream.account.eab_hmac_key_file, path);

  SolverSettings& dns = upstream.solver;
  section.read("dns_server", dns.dns_server);
  section.read("tsig_key_file", dns.tsig_key_file, path);
  section.read("dns_zone", dns.dns_zone);
  section.read("dns_hook", dns.dns_hook);
  section.read_list("dns_resolvers", dns.dns_resolvers,
                    [](const std::string& text) { return Endpoint::parse(text, 53).text(); });

  section.read("relay_certificates", upstream.relay);
  section.read("timeout", upstream.timeout, 1s, 1h);
  section.read("give_up_after", upstream.patience, 1s, Days(7));
  return upstream;
}

}  // namespace

void read_upstreams(const Section& upstreams, const Path& folder, Config& config) {
  for (const auto& [name, section] : upstreams.named_tables()) {
    check_name(upstreams, name);
    const UpstreamConfig& upstream = config.upstreams[name] = read_upstream(section, folder);
    config.policy.upstreams.push_back(name);
    section.refuse_unknown_keys_here();
    const SolverSettings& dns = upstream.solver;
    if (upstream.server.url.empty()) section.fail("directory", "is needed");
    if (dns.dns_server.empty() == dns.dns_hook.empty())
      section.fail("dns_server", "give this or dns_hook, to answer dns-01");
    if (dns.dns_server.empty() != dns.tsig_key_file.empty())
      section.fail("tsig_key_file", "goes with dns_server");
    if (upstream.account.eab_kid.empty() != upstream.account.eab_hmac_key_file.empty())
      section.fail("eab_hmac_key_file", "goes with eab_kid");
  }
}

}  // namespace cairn::cli
