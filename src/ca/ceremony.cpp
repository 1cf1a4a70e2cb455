#include "ca/ceremony.h"

#include <algorithm>
#include <thread>

#include "base/encoding.h"
#include "ca/ca_certificate.h"
#include "ca/crl_scope.h"
#include "ca/files.h"
#include "ca/lint.h"
#include "crypto/pkcs11.h"
#include "crypto/weak_keys.h"
#include "x509/constraints.h"
#include "x509/csr.h"
#include "x509/naming.h"
#include "x509/signed.h"

namespace cairn::ca {
namespace {

using x509::Certificate;

constexpr Seconds root_lifetime = Days(7305);
constexpr Seconds backdating = 24h;

Path write_key(const HierarchySettings& settings, const std::string& name, const IssuerKey& key) {
  if (!key.signer->public_key().algorithm().signs())
    throw InputError("an ML-KEM key cannot sign certificates");
  crypto::check_strength(key.signer->public_key());
  const Path draft = settings.issuer_folder(name) / "new";
  remove_all(draft);
  make_folder(draft, private_folder);
  key.in_memory ? settings.keys->write(draft / "key.pem", *key.in_memory)
                : write_file(draft / "key.uri", key.uri + '\n', private_file);
  if (!key.origin.empty()) write_file(draft / "origin", cat(key.origin, '\n'), private_file);
  return draft;
}

}  // namespace

IssuerKey IssuerKey::of(const crypto::PrivateKey& key) {
  return {std::make_shared<crypto::PrivateKey>(key), key};
}
IssuerKey IssuerKey::in_token(const std::string& uri) {
  return {crypto::open_pkcs11_key(uri), std::nullopt, uri};
}

IssuerKey IssuerKey::configured(const IssuerSettings& settings) {
  if (!settings.key_uri.empty()) return in_token(settings.key_uri);
  IssuerKey key = of(crypto::PrivateKey::generate(settings.key_type));
  key.origin = new_key_origin;
  return key;
}

Ceremony::Ceremony(HierarchySettings settings, Time now, Revocations revocations)
    : settings_(std::move(settings)), now_(now), revocations_(std::move(revocations)) {
  make_folder(settings_.folder, public_folder);
  for (int tries = 0; !(lock_ = try_lock_file(settings_.folder / "issuers.lock")); ++tries) {
    if (tries == 600) throw std::runtime_error("another Cairn is changing the issuers");
    std::this_thread::sleep_for(100ms);
  }
}

void Ceremony::create_root(const std::string& root, const std::string& key_type) const {
  // The key is written first, so a start that was cut short finds it, and uses it.
  const Path key_path = settings_.root_key_path(root);
  make_folder(key_path.parent_path(), public_folder);
  const bool found = exists(key_path);
  const crypto::PrivateKey key =
      found ? settings_.keys->read_once(key_path) : crypto::PrivateKey::generate(key_type);
  if (!found) settings_.keys->write(key_path, key);
  const auto subject = settings_.root_subjects.find(root);
  const auto body =
      ca_body(ca_name(subject == settings_.root_subjects.end() ? CaSubject() : subject->second,
                      cat(settings_.name, " Root", root == default_name ? "" : ' ' + root),
                      key.public_key()),
              key.public_key(), {now_ - backdating, now_ + root_lifetime}, std::nullopt);
  write_file(settings_.root_path(root),
             certify(body, body, x509::key_id_of(key.public_key()), key).pem(), public_file);
}

Ceremony::OpenRoot Ceremony::open_root(const std::string& root, const crypto::Signer* given) const {
  x509::Pool certificates = read_pool(settings_.root_path(root), {});
  const Path key_path = settings_.root_key_path(root);
  if (given == nullptr && !exists(key_path)) {
    throw InputError(
        cat("the root's key is not at ", key_path.string(), "; give it with --root-key"));
  }
  const std::shared_ptr<const crypto::Signer> key =
      given == nullptr ? std::make_shared<crypto::PrivateKey>(settings_.keys->read_once(key_path))
                       : std::shared_ptr<const crypto::Signer>(given, [](auto*) {});
  // A root that was renewed is there twice.
  std::ranges::sort(certificates, std::greater(),
                    [](const Certificate& each) { return each.validity.not_after; });
  const auto found = std::ranges::find(certificates, key->public_key().spki(), &Certificate::spki);
  if (found == certificates.end())
    throw InputError(cat("the root's key does not belong to ", settings_.root_path(root).string()));
  return {*found, key};
}

Certificate Ceremony::certify_under(const OpenRoot& root, x509::CertificateBody body) const {
  if (settings_.publishing.crl && x509::may_sign_crls(root.certificate))
    body.extensions.push_back(
        x509::crl_points(settings_.publishing.links.root_crl(root.certificate.hash())));
  return certify(std::move(body), root.certificate, root.certificate.key_id(), *root.key);
}

void require_root_key(const HierarchySettings& settings, const std::string& issuer) {
  const std::string& root = settings.issuers.at(issuer).root;
  if (!exists(settings.root_path(root)) || exists(settings.root_key_path(root))) return;
  throw InputError(cat("the issuer ", quote(issuer),
                       " cannot be signed, since the root's key is not at ",
                       settings.root_key_path(root).string(),
                       "; if you hold that key, use cairn issuer rotate with --root-key, and if "
                       "another CA does, use cairn issuer csr"));
}

void Ceremony::create_missing() const {
  Strings names{std::string(default_name)};  // First, as its key type is its root's.
  for (const auto& entry : settings_.issuers) names.push_back(entry.first);
  for (const std::string& name : names) {
    const IssuerSettings& wanted = settings_.issuers.at(name);
    const bool made = !generations_of(settings_, name).empty();
    if (made && name == default_name && !exists(settings_.root_path())) {
      throw InputError(cat(settings_.root_path().string(),
                           " is missing, yet there are issuers beside it; restore the file"));
    }
    if (made) continue;
    if (exists(settings_.issuer_folder(name) / "pending"))
      throw InputError(
          cat("the issuer ", quote(name), " waits for its certificate; see cairn issuer import"));
    add_generation(name, IssuerKey::configured(wanted), nullptr);
  }
}

Issuer Ceremony::add_generation(const std::string& name, const IssuerKey& key,
                                const crypto::Signer* root_key) const {
  const IssuerSettings& wanted = settings_.issuers.at(name);
  if (!exists(settings_.root_path(wanted.root)) && generations_of(settings_, name).empty())
    create_root(wanted.root, wanted.key_type);
  if (root_key == nullptr) require_root_key(settings_, name);
  const OpenRoot root = open_root(wanted.root, root_key);
  if (root_key == nullptr && wanted.root == default_name &&
      !generations_of(settings_, name).empty()) {
    const Certificate above = read_certificates(current(name) / "chain.pem").back();
    if (above.spki != root.certificate.spki) {
      throw InputError(cat("the issuer is under ", x509::quote_subject(above.subject),
                           "; to stay there use cairn issuer csr, and to leave give the new root's "
                           "key as --root-key"));
    }
  }
  auto body = ca_body(issuer_name(name, key.signer->public_key()), key.signer->public_key(),
                      {now_ - backdating, now_ + wanted.lifetime}, 0);
  if (x509::same_name(body.subject, root.certificate.subject)) {
    throw InputError(cat("issuers.", name, ".subject is the name of its root, ",
                         root.certificate.label(), "; give it a common_name of its own"));
  }
  if (!wanted.constraints.empty()) body.extensions.push_back(wanted.constraints.encode());
  const Certificate certificate = certify_under(root, body);
  const x509::CaPaths paths =
      x509::find_ca_paths(body.spki, {{certificate}, root.certificate}, now_);
  return install(name, write_key(settings_, name, key), paths.valid.front());
}

Bytes Ceremony::issuer_name(const std::string& name, const crypto::PublicKey& key) const {
  return ca_name(settings_.issuers.at(name).subject, cat(settings_.name, " Issuer ", name), key);
}

void Ceremony::refuse_revoked(const Issuer& issuer) const {
  if (revocations_.contains(issuer.id))
    throw InputError(
        cat("the key of ", quote(issuer.certificate().title()),
            " has been revoked, and gets no new certificate; give another key with --key"));
}

void Ceremony::check_new_generation(const Issuer& issuer, const x509::CaPath& path) const {
  const x509::Candidate& own = path.links.front();
  require_crl_signing(own, settings_.publishing);
  refuse_revoked(issuer);
  for (const x509::Candidate& link : path.links) {
    if (issuer.name != settings_.api_issuer ||
        x509::NameConstraints::in(link.extensions).allows(settings_.api_names))
      continue;
    throw InputError(
        cat("the name constraints of ", link.label(),
            " do not allow the API's names; change them, server.base_url or server.tls_issuer"));
  }
  for (const std::string& other : issuer_names(settings_)) {
    for (const Path& generation : generations_of(settings_, other)) {
      // The same key may get a new certificate, but a CRL can have only one name and one owner.
      const Certificate known = read_certificates(generation / "chain.pem").front();
      const bool same_id = known.key_id() == own.key_id();
      if (!same_id && known.spki != own.spki) continue;
      if (other == issuer.name && same_id && known.spki == own.spki &&
          x509::same_name(known.subject, own.subject))
        continue;
      throw InputError(cat(own.label(), " cannot be used: the issuer in ", generation.string(),
                           " has this key, or its identifier, already"));
    }
  }
}

Issuer Ceremony::install(const std::string& name, const Path& draft,
                         const x509::CaPath& path) const {
  const Chain chain = path.certificates();
  Issuer issuer(name, chain);
  try {
    check_new_generation(issuer, path);
  } catch (const InputError&) {
    if (draft.filename() == "new") remove_all(draft);
    throw;
  }
  write_file(draft / "chain.pem", to_pem(chain), public_file);
  if (name == default_name) {
    const Chain roots =
        exists(settings_.root_path()) ? read_certificates(settings_.root_path()) : Chain();
    if (std::ranges::count(roots, chain.back().der, &Certificate::der) == 0)
      write_file(settings_.root_path(), chain.back().pem() + to_pem(roots), public_file);
  }
  const std::vector<Path> earlier = generations_of(settings_, name);
  const int64_t last =
      earlier.empty() ? 0 : parse_number(earlier.back().filename().string()).value_or(0);
  rename_durably(draft, settings_.issuer_folder(name) / std::to_string(last + 1));
  return issuer;
}

Bytes Ceremony::request_certificate(const std::string& name,
                                    const std::optional<IssuerKey>& key) const {
  const IssuerSettings& wanted = settings_.issuers.at(name);
  const Path pending = settings_.issuer_folder(name) / "pending";
  if (!exists(pending))
    rename_durably(write_key(settings_, name, key ? *key : IssuerKey::configured(wanted)), pending);
  const auto signer = open_key(*settings_.keys, pending, std::nullopt);
  if (key && key->signer->public_key() != signer->public_key())
    throw InputError(cat("another key waits for its certificate in ", pending.string()));
  const Bytes subject = issuer_name(name, signer->public_key());
  x509::Extensions extensions = ca_body(subject, signer->public_key(), {}, 0).extensions;
  if (!wanted.constraints.empty()) extensions.push_back(wanted.constraints.encode());
  return x509::make_csr(subject, extensions, *signer);
}

x509::CaPaths Ceremony::import(const std::string& name, const x509::Pool& certificates,
                               const std::optional<IssuerKey>& key,
                               const std::vector<Profile>& profiles) const {
  const Path pending = settings_.issuer_folder(name) / "pending";
  if (!key && !exists(pending))
    throw InputError(cat("no key of ", quote(name), " waits for a certificate; give --key"));
  const auto signer = key ? key->signer : open_key(*settings_.keys, pending, std::nullopt);
  x509::CaPaths paths = x509::find_ca_paths(signer->public_key().spki(), certificates, now_);
  const auto is_usable = [&](const x509::CaPath& path) {
    const Issuer issuer(name, path.certificates());
    return (!settings_.publishing.crl || x509::may_sign_crls(path.links.front())) &&
           std::ranges::all_of(profiles,
                               [&](const Profile& each) { return allows_purposes(issuer, each); });
  };
  if (const auto usable = std::ranges::find_if(paths.valid, is_usable);
      usable != paths.valid.end() && usable != paths.valid.begin()) {
    paths.passed_over = cat("the chain of ", paths.valid.front().links.front().label(),
                            " has key usages that are too narrow");
    std::rotate(paths.valid.begin(), usable, usable + 1);
  }
  // A key file's halves may not belong together.
  if (!x509::Signed::parse(x509::sign(der::sequence(""), *signer)).verify(signer->public_key()))
    throw InputError("the key's signatures do not verify");
  std::optional<IssuerKey> taken = key;
  if (taken) taken->origin = imported_origin;
  install(name, taken ? write_key(settings_, name, *taken) : pending, paths.valid.front());
  return paths;
}

}  // namespace cairn::ca
