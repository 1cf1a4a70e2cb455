#include "cli/server/installation.h"

#include <algorithm>

#include "api/links.h"
#include "authority/housekeeping.h"
#include "ca/ceremony.h"
#include "cli/server/references.h"
#include "store/issuers.h"

namespace cairn::cli {

Descriptor lock_data_folder(const Config& config) {
  make_folder(config.data_dir, public_folder);  // Clients on this machine read root.pem.
  if (config.database.is_shared()) return Descriptor();
  Descriptor lock = try_lock_file(config.data_dir / "lock");
  if (!lock) throw std::runtime_error(cat("another Cairn is using ", config.data_dir.string()));
  return lock;
}

Installation::Installation(const Config& config)
    : marker_(config.data_dir / "in-use"), lock_(lock_data_folder(config)) {
  const auto refuse_empty = [&] {
    throw InputError(
        cat("the database is missing or empty, yet this CA has served before; check database.url. "
            "To go on without its accounts "
            "and certificates, delete ",
            marker_.string()));
  };
  const bool served = exists(marker_);
  if (served && config.database.is_missing()) refuse_empty();
  database_ = std::make_unique<store::Database>(config.database.opener());
  if (served && database_->read(store::list_issuers).empty()) refuse_empty();
}

void Installation::mark_in_use() const {
  if (!exists(marker_))
    write_file(marker_, "This CA has served, so Cairn will not start it on an empty database.\n",
               public_file);
}

std::shared_ptr<const authority::Setup> Installation::load(const Config& config) {
  // A new key under an old name would leave that issuer's certificates with nobody to answer for
  // them.
  for (const store::Issuer& known : database_->read(store::list_issuers)) {
    if (config.hierarchy.issuers.contains(known.name) &&
        ca::generations_of(config.hierarchy, known.name).empty()) {
      throw InputError(cat("the database knows the issuer ", quote(known.name),
                           ", but its files are missing from ",
                           config.hierarchy.issuer_folder(known.name).string(),
                           "; restore them, or copy them from another node"));
    }
  }
  ca::Ceremony(config.hierarchy, system_time()).create_missing();
  auto setup = std::make_shared<const authority::Setup>(
      authority::Setup{load_policy(config), ca::Signer(config.hierarchy)});
  const Bytes root = setup->signer.issuer(std::string(ca::default_name)).chain.back().der;
  if (std::ranges::count(ca::read_certificates(config.hierarchy.root_path()), root,
                         &x509::Certificate::der) == 0) {
    throw InputError(
        cat(config.hierarchy.root_path().string(), " is not the root of the default issuer"));
  }
  authority::register_issuers(*database_, setup->signer);
  return setup;
}

std::string introduction(const Config& config) {
  const Path root_path = config.hierarchy.root_path();
  const std::string directory = api::Links{config.base_url}.directory();
  const std::string root = shell_word(root_path.string());
  const std::string server = cat(" --server ", shell_word(directory));
  const std::string name = config.validation.guard.loopback ? "localhost" : "host.example.com";
  const uint16_t port = config.validation.http_port;
  std::error_code ignored;
  const Path program = std::filesystem::read_symlink("/proc/self/exe", ignored);
  return cat("Directory:  ", directory, "\nRoot:       ", root_path.string(),
             "\nSHA-256:    ", ca::read_certificates(root_path).front().fingerprint(),
             "\n\nGet a certificate with certbot:\n\n  REQUESTS_CA_BUNDLE=", root,
             " certbot certonly -d ", name, server, " --standalone",
             port == 80 ? "" : cat(" --http-01-port ", port),
             " --non-interactive --agree-tos --register-unsafely-without-email"
             " --config-dir certbot --work-dir certbot --logs-dir certbot"
             "\n\nGet one for an ML-KEM key, with no CSR:\n\n  ",
             program.empty() ? "cairn" : shell_word(program.string()), " issue ", name, server,
             " --ca-file ", root, port == 80 ? "" : cat(" --http-port ", port),
             config.policy.terms_url.empty() ? "" : " --agree-tos", " --key-type ml-kem-768 --out ",
             name, "\n\n");
}

}  // namespace cairn::cli
