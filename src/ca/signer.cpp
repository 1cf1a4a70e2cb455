#include "ca/signer.h"

#include "acme/problem.h"
#include "ca/lint.h"
#include "x509/signed.h"

namespace cairn::ca {

struct Draft::Key {
  Issuer issuer;
  std::shared_ptr<const crypto::Signer> signer;
};

const Issuer& Draft::issuer() const { return key_->issuer; }

Signer::Signer(const HierarchySettings& settings) {
  for (const auto& [name, ignored] : settings.issuers) {
    for (const Path& generation : generations_of(settings, name)) {
      Draft::Key key{read_issuer(name, generation),
                     std::make_shared<crypto::PrivateKey>(read_key(generation / "key.pem"))};
      if (key.signer->public_key().spki() != key.issuer.certificate().spki) {
        throw InputError(cat(generation.string(),
                             ": the key does not belong to the first certificate of chain.pem"));
      }
      keys_.push_back(std::make_shared<const Draft::Key>(std::move(key)));
    }
  }
}

const std::shared_ptr<const Draft::Key>& Signer::current(const std::string& name) const {
  for (size_t i = keys_.size(); i-- > 0;) {
    if (keys_[i]->issuer.name == name) return keys_[i];
  }
  throw acme::Refusal(acme::ErrorType::server_internal,
                      cat("the issuer ", quote(name), " has no certificate"), 503);
}

const Issuer& Signer::issuer(const std::string& name) const { return current(name)->issuer; }

std::vector<const Issuer*> Signer::issuers() const {
  std::vector<const Issuer*> all;
  all.reserve(keys_.size());
  for (const auto& key : keys_) all.push_back(&key->issuer);
  return all;
}

Draft Signer::draft(const Request& request, const Profile& profile, Time now) const {
  Draft draft;
  draft.key_ = current(profile.issuer);
  draft.body_ = build_leaf(request, profile, draft.issuer(), draft.key_->signer->public_key(), now);
  draft.encoded_ = draft.body_.encode();
  if (const Strings findings = lint(draft.encoded_, request, profile, draft.issuer());
      !findings.empty()) {
    throw acme::Refusal(
        acme::ErrorType::server_internal,
        cat("the certificate failed lint, and was not signed: ", join(findings, "; ")));
  }
  return draft;
}

Bytes Signer::sign(const Draft& draft) { return x509::sign(draft.encoded_, *draft.key_->signer); }

}  // namespace cairn::ca
