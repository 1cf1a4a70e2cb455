#include "base/complaint.h"
#include "cli/client/settings.h"
#include "cli/commands/commands.h"
#include "server/installation.h"
#include "server/introduction.h"
#include "server/passphrase.h"

namespace cairn::cli {
namespace {

struct Arguments {
  std::string config = default_config();
  std::string listen = "127.0.0.1:8443";
  std::string base_url;
  std::string http_port = "80";
  std::string tls_port = "443";
  std::string key_type = "p256";
  bool post_quantum = false;
  bool admin = false;
  bool config_only = false;
};

std::string config_text(const Arguments& options) {
  const auto text = [](const std::string& value) {
    return Json(value).compact();
  };  // TOML reads it too.
  const std::string base_url = options.base_url.empty()
                                   ? cat("https://localhost:", Endpoint::parse(options.listen).port)
                                   : options.base_url;
  return cat(R"(# Cairn's configuration. docs/reference/settings.md lists every setting.
# Relative paths start from this file's folder.

# The keys, the database, and root.pem, which clients must trust.
data_dir = "cairn-data"

[server]
# To serve other machines, listen on "0.0.0.0:8443" and give a name that they can reach.
listen = )",
             text(options.listen), R"(
# Every link that clients get starts with this. Changing it later changes their account URLs.
base_url = )",
             text(base_url), R"(
# The key of the API's own certificate.
tls_key_type = )",
             text(options.key_type), R"(

[database]
url = "sqlite:cairn.db"

# With a passphrase, every key and secret is encrypted at rest. A CA that exists already must then be
# converted, with `cairn keys seal`.
# [keys]
# passphrase_file = "passphrase"

[validation]
# "address:port". Empty uses the system's resolvers and the hosts file.
resolvers = []
# Where http-01 and tls-alpn-01 look for the client. The standards say 80 and 443.
http_port = )",
             number_option("--http-port", options.http_port, 1, 65535), R"(
tls_port = )",
             number_option("--tls-port", options.tls_port, 1, 65535), R"(
# CIDR. When set, the only addresses that validation may reach.
allow_networks = []

[pop]
# Issuance without a CSR. [] turns it off.
challenges = ["pk-01", "pop-01"]

[rate_limits]
enabled = true

# The admin API, for `cairn admin` and the console at /admin/ui/, exists when this table does.
# [admin]
# token_file = "admin-token"

[issuers.default]
# Read when the issuer is created.
key_type = )",
             text(options.key_type), R"(
# For a parent CA that demands more than a common name.
# subject = { country = "NZ", organization = "Example Ltd" }

[profiles.default]
lifetime = "90d"
)");
}

constexpr std::string_view post_quantum_text = R"(
# A second hierarchy, with ML-DSA throughout. Its root is roots/post-quantum.pem in the data folder.
# The API's own certificate stays under the default one, which today's clients can read.
[issuers.post-quantum]
key_type = "ml-dsa-65"
root = "post-quantum"

[profiles.post-quantum]
issuer = "post-quantum"
)";

void replace_config(const Path& path, const std::string& text) {
  config::read_config(config::Section::parse(text, path), ".");
  write_file(canonical(path), text, static_cast<mode_t>(status(path).permissions()));
}

void add_post_quantum(const Path& path) {
  if (!config::load_config(path).hierarchy.issuers.contains("post-quantum"))
    replace_config(path, cat(read_text_file(path), post_quantum_text));
}

void add_admin(const Path& path) {
  if (config::load_config(path).admin) return;
  constexpr std::string_view comment = "\n# [admin]\n";
  std::string text = read_text_file(path);
  const size_t at = text.find(comment);
  at == std::string::npos ? text.append("\n[admin]\n")
                          : text.replace(at, comment.size(), "\n[admin]\n");
  replace_config(path, text);
}

// These options only fill in a new file.
void warn_of_idle_options(const Arguments& options) {
  const Arguments usual;
  using Text = std::string Arguments::*;
  for (const auto& [name, member] :
       std::initializer_list<std::pair<const char*, Text>>{{"--listen", &Arguments::listen},
                                                           {"--base-url", &Arguments::base_url},
                                                           {"--http-port", &Arguments::http_port},
                                                           {"--tls-port", &Arguments::tls_port}}) {
    if (options.*member != usual.*member)
      complain(cat("warning: ", name, " has no effect, since ", options.config,
                   " exists; change the setting there"));
  }
}

void write_config(const Arguments& options) {
  const Path path = options.config;
  std::string text;
  try {
    text = config_text(options);
    config::read_config(config::Section::parse(text, options.config), ".");
  } catch (const InputError& error) {
    throw UsageError(error.what());
  }
  make_folder(path.parent_path(), public_folder);
  write_file(path, text, public_file);
}

Exit run(const Arguments& options) {
  const bool kept = std::filesystem::exists(options.config);
  kept ? warn_of_idle_options(options) : write_config(options);
  if (kept && options.key_type != Arguments().key_type)
    complain(cat("--key-type was not used, as ", options.config,
                 " exists; set server.tls_key_type and the issuer's key_type there"));
  if (!options.config_only) server::check_owner(config::load_config(options.config));
  if (options.post_quantum) add_post_quantum(options.config);
  if (options.admin) add_admin(options.config);
  const config::Config config = config::load_config(options.config);
  if (options.config_only) {
    print(cat(kept ? "Kept " : "Wrote ", options.config, ", and created no keys.\n"));
    return Exit::success;
  }
  const config::Config unlocked = server::with_passphrase(config);
  server::Installation(unlocked).load(unlocked);
  print(cat(kept ? "Kept " : "Wrote ", options.config, ". Start the CA with: cairn serve --config ",
            shell_word(options.config), "\n\n", server::introduction(config)));
  return Exit::success;
}

}  // namespace

Command init_command() {
  const auto options = std::make_shared<Arguments>();
  return {
      "init",
      "Write a commented configuration file, and create the CA",
      {{"--config", "FILE", "The file to write; one that exists is used as it is",
        &options->config},
       {"--listen", "ADDRESS:PORT", "For server.listen", &options->listen},
       {"--base-url", "URL", "For server.base_url", &options->base_url},
       {"--http-port", "PORT", "For validation.http_port", &options->http_port},
       {"--tls-port", "PORT", "For validation.tls_port", &options->tls_port},
       {"--key-type", "TYPE",
        "For the root, the issuer and the API: rsa2048 suits clients that have only RSA",
        &options->key_type},
       {"--admin", "", "Turn on the admin API and the console", &options->admin},
       {"--post-quantum", "", "Add an ML-DSA-65 root, issuer and profile", &options->post_quantum},
       {"--config-only", "", "Create no keys: they will be imported, or signed elsewhere",
        &options->config_only}},
      [options] { return run(*options); }};
}

}  // namespace cairn::cli
