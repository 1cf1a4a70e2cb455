#include "cli/issuer_session.h"

#include <algorithm>

#include "authority/operators/issuers.h"
#include "authority/revocation/root_crls.h"
#include "base/complaint.h"
#include "crypto/pkcs11.h"
#include "server/installation.h"
#include "server/passphrase.h"
#include "server/sealing.h"
#include "server/shared_issuers.h"
#include "x509/ca_path.h"

namespace cairn::cli {
namespace {

// The URI is stored as it is, and the server may run in any folder.
void warn_of_relative_pin_file(const std::string& uri) {
  constexpr std::string_view attribute = "pin-source=";
  const size_t at = uri.find(attribute);
  if (at == std::string::npos) return;
  if (const std::string file = uri.substr(at + attribute.size());
      !file.starts_with('/') && !file.starts_with("file:/") && !lower(file).starts_with("%2f"))
    complain(
        "warning: pin-source is a relative path, so the server finds the PIN only if it runs in "
        "this folder; give the whole path");
}

}  // namespace

IssuerSession::IssuerSession(const IssuerArguments& given, bool changes)
    : arguments(given),
      config(server::with_passphrase(config::load_config(given.config))),
      passphrase_(given.passphrase_file, "the passphrase", "--passphrase-file"),
      root_passphrase_(given.root_passphrase_file, "the passphrase or PIN",
                       "--root-passphrase-file"),
      certificates_(read_pools(given.chain_files, passphrase_)) {
  // An issuer that has left the configuration can still be revoked.
  const bool is_retired =
      !given.reason.empty() && contains(ca::issuer_names(config.hierarchy), given.name);
  if (!config.hierarchy.issuers.contains(given.name) && !is_retired)
    throw UsageError(cat(given.config, " has no [issuers.", printable(given.name), "] table"));
  if (changes) server::check_owner(config);
  open_database(changes);
}

void IssuerSession::open_database(bool changes) {
  const bool sealed = config.hierarchy.keys->passphrase() != nullptr;
  // Without a passphrase, the issuers are files, which can be changed while the database is away.
  try {
    if (config.database.is_missing()) throw std::runtime_error("the CA has not been started yet");
    database_.emplace(config.database.opener(), sealed && changes ? store::Database::Schema::create
                                                                  : store::Database::Schema::leave);
  } catch (const std::runtime_error& error) {
    if (sealed && changes && config.database.is_shared()) throw;
    why_no_database_ = error.what();
  }
  if (!changes) return;
  if (!database_) {
    server::check_passphrase(config.hierarchy, nullptr);
    return;
  }
  const ca::Ceremony ceremony(config.hierarchy, system_time());
  server::unlock(ceremony, *database_);
  server::exchange_issuers(ceremony, *database_, config.database);
}

store::Database& IssuerSession::database() {
  if (!database_)
    throw std::runtime_error(cat("this needs the CA's database, but ", why_no_database_));
  return *database_;
}

ca::Revocations IssuerSession::revocations() {
  return database_ ? authority::revocations_among(database_->glance(store::list_issuers))
                   : ca::Revocations();
}

void IssuerSession::change(const std::function<void(const ca::Ceremony&)>& work) {
  const ca::Ceremony ceremony(config.hierarchy, system_time(), revocations());
  work(ceremony);
  if (database_) server::exchange_issuers(ceremony, *database_, config.database);
}

void IssuerSession::renew_crl_of_given_root() try {
  if (!root_key_ || !config.hierarchy.publishing.crl) return;
  const ca::Signer signer(config.hierarchy, revocations());
  for (const ca::Root& root : signer.above()) {
    if (root.certificate.spki == root_key_->public_key().spki() &&
        x509::may_sign_crls(root.certificate) && signer.find(root.id) == nullptr)
      authority::sign_root_crl(database(), signer, root, *root_key_, system_time());
  }
} catch (const std::runtime_error& error) {
  complain(
      cat("warning: the root's CRL was not signed, so run cairn issuer crl later: ", error.what()));
}

x509::Pool IssuerSession::all_certificates() {
  x509::Pool all = certificates_;
  if (arguments.key.empty() || crypto::is_pkcs11_uri(arguments.key)) return all;
  for (x509::Candidate& each : certificates_beside_key(arguments.key, passphrase_)) {
    if (std::ranges::count(all, each.der, &x509::Certificate::der) == 0)
      all.push_back(std::move(each));
  }
  return all;
}

std::optional<ca::IssuerKey> IssuerSession::key() {
  if (arguments.key.empty()) return std::nullopt;
  if (!crypto::is_pkcs11_uri(arguments.key))
    return ca::IssuerKey::of(read_ca_key(arguments.key, certificates_, passphrase_));
  warn_of_relative_pin_file(arguments.key);
  return ca::IssuerKey::in_token(arguments.key);
}

ca::IssuerKey IssuerSession::next_key() {
  if (auto given = key()) return std::move(*given);
  const ca::IssuerSettings& settings = config.hierarchy.issuers.at(arguments.name);
  const std::vector<Path> generations = ca::generations_of(config.hierarchy, arguments.name);
  if (settings.key_uri.empty() && !generations.empty() && exists(generations.back() / "key.uri"))
    return ca::IssuerKey::in_token(
        std::string(trim(read_text_file(generations.back() / "key.uri"))));
  return ca::IssuerKey::configured(settings);
}

std::shared_ptr<const crypto::Signer> IssuerSession::root_key() {
  const std::string& source = arguments.root_key;
  if (source.empty() || root_key_) return root_key_;
  if (crypto::is_pkcs11_uri(source))
    return root_key_ = crypto::open_pkcs11_key(source, root_passphrase_.of("the root's token"));
  // A root's key that was taken out of a sealed CA is still under the CA's passphrase.
  const ca::KeyFiles& own = *config.hierarchy.keys;
  const bool is_sealed = own.passphrase() != nullptr && arguments.root_passphrase_file.empty() &&
                         is_regular_file(Path(source)) && own.public_key(source);
  return root_key_ = std::make_shared<crypto::PrivateKey>(
             is_sealed ? own.read_once(source) : read_ca_key(source, {}, root_passphrase_));
}

void IssuerSession::complain_of_unused() const {
  passphrase_.complain_if_unused();
  root_passphrase_.complain_if_unused();
}

}  // namespace cairn::cli
