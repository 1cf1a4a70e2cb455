#include "server/sealing.h"

#include <algorithm>

#include "authority/common/context.h"
#include "base/error.h"
#include "server/installation.h"
#include "server/shared_issuers.h"
#include "store/audit.h"
#include "store/issuers.h"
#include "store/seal.h"
#include "store/shared_files.h"

namespace cairn::server {
namespace {

[[noreturn]] void refuse_wrong_passphrase() {
  throw InputError(
      "the passphrase is wrong: it does not open this CA's keys; check keys.passphrase_file, "
      "CAIRN_KEYS__PASSPHRASE or the credential cairn.passphrase");
}

[[noreturn]] void refuse_missing_passphrase() {
  throw InputError(
      "this CA's keys are sealed, and no passphrase is given; set keys.passphrase_file, "
      "CAIRN_KEYS__PASSPHRASE or the systemd credential cairn.passphrase");
}

// The key under the next passphrase, until the database has changed over.
Path next_of(const Path& key) { return key.string() + ".next"; }

bool is_encrypted(const Path& key) {
  return crypto::Secret(read_file(key)).view().find("ENCRYPTED") != ByteView::npos;
}

// A root's key is left out, since the operator may have encrypted that in another way.
void check_against_files(const ca::HierarchySettings& hierarchy) {
  for (const Path& key : ca::key_paths(hierarchy)) {
    if (ca::is_root_key_path(key) || !is_encrypted(key)) continue;
    if (hierarchy.keys->passphrase() == nullptr) refuse_missing_passphrase();
    if (!hierarchy.keys->public_key(key) && !hierarchy.keys->public_key(next_of(key)))
      refuse_wrong_passphrase();
  }
}

// Returns whether the database has a seal, and if so opens it.
bool open_seal(const ca::KeyFiles& keys, store::Database& database) {
  const auto record = database.glance(store::find_seal);
  if (!record) return false;
  if (keys.passphrase() == nullptr) refuse_missing_passphrase();
  const auto seal = store::Seal::open(*record, keys.passphrase()->view());
  if (!seal) refuse_wrong_passphrase();
  database.use_seal(*seal);
  return true;
}

// Of nodes that start at once on an empty database, the first makes the seal and the rest open it.
void add_seal(const ca::HierarchySettings& hierarchy, store::Database& database, bool audited) {
  const store::Seal seal = store::Seal::make(hierarchy.keys->passphrase()->view());
  const bool added = database.write([&](store::Writer& tx) {
    if (store::find_seal(tx)) return false;
    store::Seal().reseal(tx, seal);
    if (audited) store::audit(tx, system_time(), "keys.sealed", authority::local_actor, "", {});
    return true;
  });
  added ? database.use_seal(seal) : static_cast<void>(open_seal(*hierarchy.keys, database));
}

// A write that was killed leaves its draft behind, which may hold a key in the clear.
void remove_drafts(const Path& folder) {
  std::vector<Path> drafts;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(
           folder, std::filesystem::directory_options::skip_permission_denied)) {
    const std::string name = entry.path().filename().string();
    if (name.find(".pem.new-") != std::string::npos ||
        name.find(".pem.next.new-") != std::string::npos)
      drafts.push_back(entry.path());
  }
  for (const Path& draft : drafts) remove(draft);
}

void finish_sealing(const ca::Ceremony& ceremony, store::Database& database) {
  const ca::HierarchySettings& hierarchy = ceremony.settings();
  remove_drafts(hierarchy.folder);
  for (const Path& key : ca::key_paths(hierarchy)) {
    if (!exists(next_of(key))) continue;
    if (hierarchy.keys->public_key(next_of(key))) {
      rename_durably(next_of(key), key);
    } else if (hierarchy.keys->public_key(key)) {
      remove(next_of(key));
    }
  }
  seal_key_files(ceremony);
  store::scrub(database);
}

std::vector<Path> not_sealed(const ca::HierarchySettings& hierarchy) {
  std::vector<Path> keys = ca::key_paths(hierarchy);
  std::erase_if(keys, [&](const Path& key) {
    return !ca::is_clear_key(key) && hierarchy.keys->public_key(key);
  });
  return keys;
}

std::optional<crypto::PrivateKey> try_to_open(const ca::KeyFiles& keys, const Path& path) try {
  return keys.read_once(path);
} catch (const std::runtime_error&) {
  return std::nullopt;
}

store::SharedFiles shared_keys_under(const ca::KeyFiles& next, const ca::KeyFiles& old,
                                     store::SharedFiles files) {
  std::erase_if(files,
                [](const auto& file) { return !file.second.starts_with("-----BEGIN ENCRYPTED"); });
  for (auto& [path, content] : files) {
    content = next.content_for(crypto::PrivateKey::parse(
                                   content, [&] { return std::string(old.passphrase()->view()); }))
                  .view();
  }
  return files;
}

// Slow work comes before the transaction, which PostgreSQL would end if it stood idle.
void replace_seal(store::Database& database, const ca::KeyFiles& old, const ca::KeyFiles& next) {
  const store::Seal before = database.seal();
  const store::Seal after = store::Seal::make(next.passphrase()->view());
  const store::SharedFiles files = database.read(store::read_shared_files);
  const store::SharedFiles keys = shared_keys_under(next, old, files);
  database.write([&](store::Writer& tx) {
    if (store::read_shared_files(tx) != files)
      throw std::runtime_error(
          "a node changed the issuers meanwhile; stop every node, and run this again");
    if (!keys.empty()) store::save_shared_files(tx, keys);
    before.reseal(tx, after);
    store::audit(tx, system_time(), "keys.passphrase_changed", authority::local_actor, "", {});
  });
  database.use_seal(after);
}

}  // namespace

void check_passphrase(const ca::HierarchySettings& hierarchy, store::Database* database) {
  if (database != nullptr && open_seal(*hierarchy.keys, *database)) return;
  check_against_files(hierarchy);
  if (database == nullptr || hierarchy.keys->passphrase() == nullptr) return;
  // The seal is looked for again, since another node may have made the CA just now.
  if (!database->glance(store::list_issuers).empty() && !open_seal(*hierarchy.keys, *database))
    throw InputError(
        "a passphrase is given, but this CA's keys are not sealed yet; stop the server, and run "
        "cairn keys seal");
}

void unlock(const ca::Ceremony& ceremony, store::Database& database) {
  check_passphrase(ceremony.settings(), &database);
  if (ceremony.settings().keys->passphrase() == nullptr) return;
  if (!database.seal()) add_seal(ceremony.settings(), database, false);
  finish_sealing(ceremony, database);
}

void seal_key_files(const ca::Ceremony& ceremony) {
  const ca::KeyFiles& keys = *ceremony.settings().keys;
  if (keys.passphrase() == nullptr) return;
  for (const Path& key : ca::key_paths(ceremony.settings())) {
    // A link may lead to the operator's only copy, or to storage that is there for one command.
    if (!is_symlink(key) && !is_encrypted(key) && ca::is_clear_key(key))
      keys.write(key, keys.read_once(key));
  }
}

std::vector<Path> seal_ca(const config::Config& config) {
  if (config.hierarchy.keys->passphrase() == nullptr)
    throw InputError(
        "there is no passphrase to seal the keys with; put one in a file, and name that in "
        "keys.passphrase_file");
  StoppedCa stopped(config);
  const ca::Ceremony ceremony(config.hierarchy, system_time());
  if (!open_seal(*config.hierarchy.keys, stopped.database)) {
    check_against_files(config.hierarchy);
    add_seal(config.hierarchy, stopped.database, true);
  }
  finish_sealing(ceremony, stopped.database);
  exchange_issuers(ceremony, stopped.database, config.database);
  return not_sealed(config.hierarchy);
}

std::vector<Path> change_passphrase(const config::Config& config, const ca::KeyFiles& old,
                                    const std::shared_ptr<const ca::KeyFiles>& next) {
  StoppedCa stopped(config);
  const auto record = stopped.database.glance(store::find_seal);
  if (!record)
    throw InputError(
        "this CA's keys are not sealed, so it has no passphrase to change; run cairn keys seal");
  if (old.passphrase() == nullptr) refuse_missing_passphrase();
  if (old.passphrase()->view() == next->passphrase()->view())
    throw InputError(
        "the new passphrase is the same as the old one; if the configuration has the new one "
        "already, give the old one with --old-passphrase-file");
  // An earlier run, or one on another machine, may have changed the database already.
  const auto changed = store::Seal::open(*record, next->passphrase()->view());
  changed ? stopped.database.use_seal(*changed)
          : static_cast<void>(open_seal(old, stopped.database));

  ca::HierarchySettings hierarchy = config.hierarchy;
  hierarchy.keys = next;
  const ca::Ceremony ceremony(hierarchy, system_time());
  for (const Path& key : ca::key_paths(hierarchy)) {
    if (const auto opened = is_symlink(key) ? std::nullopt : try_to_open(old, key))
      next->write(next_of(key), *opened);
  }
  if (!changed) replace_seal(stopped.database, old, *next);
  finish_sealing(ceremony, stopped.database);
  exchange_issuers(ceremony, stopped.database, config.database);
  return not_sealed(hierarchy);
}

Strings sealing_warnings(const config::Config& config) {
  const crypto::Secret* passphrase = config.hierarchy.keys->passphrase();
  if (passphrase == nullptr) return {};
  Strings warnings;
  if (passphrase->view().size() < 16)
    warnings.emplace_back(
        "the passphrase is short enough to guess; give the CA a longer one with cairn keys "
        "change-passphrase");
  if (!config.passphrase_file.empty() &&
      *config.passphrase_file.lexically_relative(config.data_dir).begin() != "..")
    warnings.emplace_back(
        "keys.passphrase_file is inside the data folder, so a copy of that folder can be opened; "
        "move the file");
  for (const Path& key : ca::key_paths(config.hierarchy)) {
    if (!is_encrypted(key) && ca::is_clear_key(key))
      warnings.push_back(
          cat(key.string(), " is in the clear; ",
              is_symlink(key)
                  ? "Cairn does not seal a key through a link, so encrypt it with openssl pkcs8"
                  : "the next start, or cairn keys seal, seals it"));
  }
  for (const std::string& name : ca::issuer_names(config.hierarchy)) {
    for (const Path& generation : ca::generations_of(config.hierarchy, name)) {
      if (const Path uri = generation / "key.uri";
          exists(uri) && read_file(uri).find("pin-value=") != Bytes::npos)
        warnings.push_back(cat(
            uri.string(), " holds a PIN in the clear; rotate the issuer to a URI with pin-source"));
    }
  }
  return warnings;
}

}  // namespace cairn::server
