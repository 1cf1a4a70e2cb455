#pragma once

// Making roots and issuers. Nothing here replaces a key, and each generation appears in one rename,
// so all of it is safe beside a running server.
#include "ca/hierarchy.h"
#include "ca/profile.h"
#include "x509/ca_path.h"

namespace cairn::ca {

// The key of a new generation.
struct IssuerKey {
  std::shared_ptr<const crypto::Signer> signer;
  std::optional<crypto::PrivateKey> in_memory;
  std::string uri;          // Otherwise, where it is in a token.
  std::string_view origin;  // See crl_scope.h. Empty when nothing is known of it.

  static IssuerKey of(const crypto::PrivateKey& key);
  static IssuerKey in_token(const std::string& uri);
  // The token's, or a fresh one.
  static IssuerKey configured(const IssuerSettings& settings);
};

class Ceremony {
 public:
  // Only one runs at a time on a data folder.
  // No revoked issuer's key gets a new generation.
  Ceremony(HierarchySettings settings, Time now, Revocations revocations = {});

  const HierarchySettings& settings() const { return settings_; }

  // Each configured issuer that has no generation, with its root if that is missing too.
  void create_missing() const;
  // Without `root_key`, it is the one in the data folder.
  Issuer add_generation(const std::string& name, const IssuerKey& key,
                        const crypto::Signer* root_key) const;

  // For a root that is someone else's. Asking again gives a CSR for the same pending key.
  Bytes request_certificate(const std::string& name, const std::optional<IssuerKey>& key) const;
  // Without `key`, it is the pending one. The first of the paths that are returned is installed.
  // Paths that can sign CRLs, and the certificates of all `profiles`, go before longer ones.
  x509::CaPaths import(const std::string& name, const x509::Pool& certificates,
                       const std::optional<IssuerKey>& key,
                       const std::vector<Profile>& profiles) const;

  // For the current generation. The certificates may cross-sign the issuer, or one above it.
  Chain add_alternate(const std::string& name, const x509::Pool& certificates) const;
  // By another of this CA's roots.
  Chain cross_sign(const std::string& name, const std::string& root,
                   const crypto::Signer* root_key) const;

 private:
  struct OpenRoot {
    x509::Candidate certificate;
    std::shared_ptr<const crypto::Signer> key;
  };
  OpenRoot open_root(const std::string& root, const crypto::Signer* given) const;
  // Signs a CA's certificate, which points to the root's CRL.
  x509::Certificate certify_under(const OpenRoot& root, x509::CertificateBody body) const;
  void create_root(const std::string& root, const std::string& key_type) const;
  Bytes issuer_name(const std::string& name, const crypto::PublicKey& key) const;
  void refuse_revoked(const Issuer& issuer) const;
  void check_new_generation(const Issuer& issuer, const x509::CaPath& path) const;
  Issuer install(const std::string& name, const Path& draft, const x509::CaPath& path) const;
  Path current(const std::string& name) const;

  HierarchySettings settings_;
  Time now_;
  Revocations revocations_;
  Descriptor lock_;
};

// Throws InputError when the issuer's root exists, and its key is not in the data folder.
void require_root_key(const HierarchySettings& settings, const std::string& issuer);

}  // namespace cairn::ca
