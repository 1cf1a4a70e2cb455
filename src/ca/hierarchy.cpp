#include "ca/hierarchy.h"

#include <algorithm>

#include "base/encoding.h"
#include "ca/profile.h"
#include "x509/signed.h"

namespace cairn::ca {
namespace {

using crypto::PrivateKey;
using x509::Certificate;

constexpr Seconds root_lifetime = Days(7305);
constexpr Seconds backdating = 24h;

template <class Read>
auto reading(const Path& path, const Read& read) {
  const crypto::Secret content(read_file(path));
  try {
    return read(content.view());
  } catch (const InputError& error) {
    throw InputError(cat(path.string(), ": ", error.what()));
  }
}

// Without a parent it is a root.
Certificate certify(const std::string& title, const crypto::PublicKey& key,
                    const x509::Validity& validity, const Certificate* parent,
                    const crypto::Signer& signer) {
  const Bytes id = x509::key_id_of(key);
  // The suffix keeps the names of two installations, or two generations, apart in a trust store.
  const Bytes subject =
      x509::Subject{.common_name = cat(title.substr(0, 55), ' ', to_hex(id.substr(0, 4)))}.encode();
  const bool root = parent == nullptr;
  const x509::CertificateBody body{
      x509::random_serial(),
      x509::signature_algorithm(signer.public_key()),
      root ? subject : parent->subject,
      validity,
      subject,
      key.spki(),
      {x509::ca_constraints(root ? std::nullopt : std::optional(0U)),
       x509::key_usage(x509::usage::digital_signature | x509::usage::certificate_signing |
                       x509::usage::crl_signing),
       x509::subject_key_id(id), x509::authority_key_id(root ? id : parent->key_id())}};
  return Certificate::parse(x509::sign(body.encode(), signer));
}

void create_root(const HierarchySettings& settings, Time now) {
  if (exists(settings.folder / "issuers")) {
    throw InputError(cat(settings.root_path().string(),
                         " is missing, yet there are issuers beside it; restore the file"));
  }
  // The key is written first, so a start that was cut short finds it, and uses it.
  const Path key_path = settings.folder / "root-key.pem";
  if (!exists(key_path)) {
    write_file(
        key_path,
        PrivateKey::generate(settings.issuers.at(std::string(default_name)).key_type).pem().view(),
        private_file);
  }
  const PrivateKey key = read_key(key_path);
  const Certificate root = certify(cat(settings.name, " Root"), key.public_key(),
                                   {now - backdating, now + root_lifetime}, nullptr, key);
  write_file(settings.root_path(), root.pem(), public_file);
}

void create_issuer(const HierarchySettings& settings, const std::string& name, Time now) {
  const IssuerSettings& wanted = settings.issuers.at(name);
  const Certificate root = read_certificates(settings.root_path()).front();
  const PrivateKey root_key = read_key(settings.folder / "root-key.pem");
  if (root_key.public_key().spki() != root.spki)
    throw InputError(cat("root-key.pem is not the key of ", settings.root_path().string()));
  const PrivateKey key = PrivateKey::generate(wanted.key_type);
  const x509::Validity validity{std::max(now - backdating, root.validity.not_before),
                                std::min(now + wanted.lifetime, root.validity.not_after)};
  const Certificate certificate =
      certify(cat(settings.name, " Issuer ", name), key.public_key(), validity, &root, root_key);

  const Path draft = settings.issuer_folder(name) / "new";
  make_folder(draft, private_folder);
  write_file(draft / "key.pem", key.pem().view(), private_file);
  write_file(draft / "chain.pem", certificate.pem() + root.pem(), public_file);
  rename_durably(draft, settings.issuer_folder(name) / "1");
}

}  // namespace

void create_missing(const HierarchySettings& settings, Time now) {
  if (!exists(settings.root_path())) create_root(settings, now);
  for (const auto& [name, ignored] : settings.issuers) {
    if (generations_of(settings, name).empty()) create_issuer(settings, name, now);
  }
}

std::vector<Path> generations_of(const HierarchySettings& settings, const std::string& issuer) {
  const auto number = [](const Path& path) { return parse_number(path.filename().string()); };
  std::vector<Path> found;
  if (!exists(settings.issuer_folder(issuer))) return found;
  for (const auto& entry : std::filesystem::directory_iterator(settings.issuer_folder(issuer))) {
    if (number(entry.path())) found.push_back(entry.path());
  }
  std::ranges::sort(found, {}, number);
  return found;
}

Issuer read_issuer(const std::string& name, const Path& generation) {
  const Path path = generation / "chain.pem";
  std::vector<Certificate> chain = read_certificates(path);
  for (size_t i = 0; i + 1 < chain.size(); ++i) {
    if (!chain[i].is_signed_by(chain[i + 1]))
      throw InputError(cat(path.string(), ": certificate ", i + 1, " is not signed by the next"));
  }
  return {name, to_hex(chain.front().key_id()), std::move(chain)};
}

std::vector<Certificate> read_certificates(const Path& path) {
  return reading(path,
                 [](ByteView content) { return Certificate::parse_pem(decode_text(content)); });
}

PrivateKey read_key(const Path& path) {
  return reading(path, [](ByteView content) { return PrivateKey::parse(content); });
}

}  // namespace cairn::ca
