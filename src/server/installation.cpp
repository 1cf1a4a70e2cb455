#include "server/installation.h"

#include <pwd.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

#include "authority/operators/issuers.h"
#include "authority/operators/tokens.h"
#include "authority/policy/devices.h"
#include "authority/revocation/root_crls.h"
#include "base/complaint.h"
#include "ca/ceremony.h"
#include "crypto/pkcs11.h"
#include "server/references.h"
#include "server/sealing.h"
#include "server/shared_issuers.h"
#include "server/warnings.h"
#include "store/issuers.h"
#include "store/shared_files.h"
#include "x509/naming.h"

namespace cairn::server {
namespace {

Descriptor lock_existing(const config::Config& config) {
  check_owner(config);
  if (config.database.is_missing())
    throw InputError(cat("there is no CA yet, since there is no database at ",
                         config.database.file().string(),
                         "; a CA that first starts with a passphrase is sealed from the start"));
  return lock_data_folder(config);
}

void create_key(const ca::HierarchySettings& hierarchy, const Path& path, std::string_view type) {
  if (exists(path)) return;
  make_folder(path.parent_path(), private_folder);
  hierarchy.keys->write(path, crypto::PrivateKey::generate(type));
}

void create_missing(const ca::Ceremony& ceremony, const config::Config& config,
                    const std::vector<store::Issuer>& known) {
  // A new key under an old name would leave that issuer's certificates with nobody to answer for
  // them.
  for (const store::Issuer& each : known) {
    if (config.hierarchy.issuers.contains(each.name) &&
        ca::generations_of(config.hierarchy, each.name).empty()) {
      throw InputError(cat("the database knows the issuer ", quote(each.name),
                           ", but its files are missing from ",
                           config.hierarchy.issuer_folder(each.name).string(),
                           "; restore them, or copy them from another node"));
    }
  }
  ceremony.create_missing();
  create_key(config.hierarchy, config.hierarchy.audit_key_path(), "ed25519");
  for (const auto& entry : config.upstreams)
    create_key(config.hierarchy, config.hierarchy.upstream_key_path(entry.first), "p256");
}

std::string read_token(const Path& path) {
  std::string token(trim(read_text_file(path)));
  if (token.empty() || token.size() > 1024 || !std::ranges::all_of(token, is_visible)) {
    throw InputError(
        cat(path.string(),
            " must hold one token of up to 1024 printable characters; delete it to get a new one"));
  }
  if (token.size() < 16)
    log::warning("the admin token is short enough to guess", {{"file", path.string()}});
  return token;
}

}  // namespace

void check_owner(const config::Config& config) {
  struct stat folder{};
  const bool has_ca = stat((config.data_dir / "issuers").c_str(), &folder) == 0;
  if (geteuid() != 0 || (!has_ca && stat(config.data_dir.c_str(), &folder) != 0) ||
      folder.st_uid == 0)
    return;
  const passwd* user = getpwuid(folder.st_uid);
  const std::string cause =
      cat(config.data_dir.string(),
          " belongs to another user, who could not read what root writes there; ");
  const std::string name = user == nullptr ? cat('#', folder.st_uid) : user->pw_name;
  if (has_ca) throw std::runtime_error(cat(cause, "use sudo -u ", shell_word(name)));
  complain(cat(cause, "when this has finished, run: chown -R ", folder.st_uid, ' ',
               shell_word(config.data_dir.string())));
}

Descriptor lock_data_folder(const config::Config& config) {
  make_folder(config.data_dir, public_folder);  // Clients on this machine read root.pem.
  if (config.database.is_shared()) return Descriptor();
  Descriptor lock = try_lock_file(config.data_dir / "lock");
  if (!lock) throw std::runtime_error(cat("another Cairn is using ", config.data_dir.string()));
  return lock;
}

Installation::Installation(const config::Config& config)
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
  database_ = std::make_unique<store::Database>(
      config.database.opener(), store::Database::Schema::migrate, config.max_connections);
  if (served && database_->read(store::list_issuers).empty()) refuse_empty();
  unlock(ca::Ceremony(config.hierarchy, system_time()), *database_);
}

StoppedCa::StoppedCa(const config::Config& config)
    : lock(lock_existing(config)), database(config.database.opener()) {}

void Installation::mark_in_use() const {
  if (!exists(marker_))
    write_file(marker_, "This CA has served, so Cairn will not start it on an empty database.\n",
               public_file);
}

std::shared_ptr<const authority::Setup> Installation::load(const config::Config& config) {
  const ca::Ceremony ceremony(config.hierarchy, system_time());
  seal_key_files(ceremony);
  // These are read before the files, so another node has shared the files of each.
  const std::vector<store::Issuer> known = database_->read(store::list_issuers);
  const int64_t version = create_once(ceremony, *database_, config.database,
                                      [&] { create_missing(ceremony, config, known); });
  ca::Revocations revocations = authority::revocations_among(known);
  auto setup = std::make_shared<const authority::Setup>(authority::trusting_enrolled(
      {load_policy(config), ca::Signer(config.hierarchy, revocations)}));
  ca::require_default_root(config.hierarchy);
  for (const std::string& failure : crypto::log_in_to_tokens())
    log::warning("an issuer's key is out of reach", {{"error", failure}});
  authority::register_issuers(*database_, setup->signer);
  authority::renew_root_crls(*database_, setup->signer, system_time());
  issuer_files_ = ca::inventory(config.hierarchy);
  files_version_ = version;
  revocations_ = std::move(revocations);
  for (const std::string& warning : issuer_warnings(config, setup->signer))
    log::warning("a setting does not have its effect", {{"why", warning}});
  return setup;
}

bool Installation::has_changed(const config::Config& config) {
  return ca::inventory(config.hierarchy) != issuer_files_ ||
         authority::revocations_among(database_->glance(store::list_issuers)) != revocations_ ||
         (files_version_ > 0 && files_version(*database_) != files_version_);
}

std::string Installation::first_token(const config::Config& config) {
  const Path& path = config.admin.value().token_file;
  const bool has_file = exists(path);
  std::string token = has_file ? read_token(path) : authority::generate_token();
  // A new node must not replace the token that the operator has from another.
  if (shares_issuers(*database_, config.database)) {
    token = database_->write([&](store::Writer& tx) {
      const auto shared = store::find_shared_file(tx, shared_token);
      if (shared && (!has_file || *shared == token) && !authority::is_revoked_token(tx, *shared))
        return *shared;
      if (!authority::is_revoked_token(tx, token))
        store::save_shared_files(tx, {{std::string(shared_token), token}});
      return token;
    });
  }
  if (!has_file) write_file(path, token + '\n', private_file);
  return token;
}

}  // namespace cairn::server
