#include "crypto/pkcs11.h"

#include <map>
#include <mutex>

#include "crypto/der.h"
#include "crypto/pkcs11_session.h"
#include "crypto/signature.h"

namespace cairn::crypto {
namespace {

PublicKey read_public_key(const TokenSession& session) {
  const CK_OBJECT_HANDLE key = session.private_key();
  CK_KEY_TYPE type = CKK_VENDOR_DEFINED;
  session.attribute(key, CKA_KEY_TYPE).copy(reinterpret_cast<char*>(&type), sizeof type);
  if (type == CKK_RSA)
    return PublicKey::from_rsa(session.attribute(key, CKA_MODULUS),
                               session.attribute(key, CKA_PUBLIC_EXPONENT));
  if (type != CKK_EC && type != CKK_EC_EDWARDS)
    throw KeyError("the PKCS#11 key is not EC, RSA or Ed25519");
  const Bytes curve = session.attribute(key, CKA_EC_PARAMS);
  const Bytes point = session.attribute(session.public_key(), CKA_EC_POINT);
  for (const Algorithm& algorithm : algorithms()) {
    if (type == CKK_EC ? der::oid(algorithm.oid) != curve : algorithm.family != Family::ed25519)
      continue;
    // The standard wraps the point in an OCTET STRING, and some tokens do not.
    return PublicKey::from_raw(algorithm,
                               point.size() == algorithm.key_size
                                   ? point
                                   : der::Reader(point).take(der::tag::octet_string).content);
  }
  throw KeyError("the PKCS#11 key's curve is not supported");
}

// One lock and one set of sessions for all keys. A module finds a token that has come back only
// when it is started afresh, which takes every session being closed.
struct Sessions {
  std::mutex mutex;
  std::map<std::string, TokenSession> by_uri;

  static std::shared_ptr<Sessions> shared() {
    static std::mutex making;
    static std::weak_ptr<Sessions> existing;
    const std::lock_guard lock(making);
    auto sessions = existing.lock();
    if (!sessions) existing = sessions = std::make_shared<Sessions>();
    return sessions;
  }
};

class TokenKey : public Signer {
 public:
  TokenKey(std::string uri, std::function<std::string()> pin,
           const std::optional<PublicKey>& expected)
      : uri_(std::move(uri)), pin_(std::move(pin)), key_(expected ? *expected : ask_for_key()) {}

  const PublicKey& public_key() const override { return key_; }

  Bytes sign(ByteView message, const Scheme& scheme) const override {
    const std::lock_guard lock(sessions_->mutex);
    // A session may have died while it lay idle, so it gets a second chance.
    for (bool fresh = sessions_->by_uri.empty();; fresh = true) {
      try {
        Bytes signature = sign_once(message, scheme);
        if (!key_.verify(message, signature, scheme))
          throw TokenError("the PKCS#11 token's signature does not verify: it holds another key");
        return signature;
      } catch (const TokenError&) {
        sessions_->by_uri.clear();
        if (fresh) throw;
      }
    }
  }

 private:
  const TokenSession& session() const {
    return sessions_->by_uri.try_emplace(uri_, uri_, pin_).first->second;
  }

  PublicKey ask_for_key() const {
    const std::lock_guard lock(sessions_->mutex);
    return read_public_key(session());
  }

  Bytes sign_once(ByteView message, const Scheme& scheme) const {
    const Family family = key_.algorithm().family;
    if (family == Family::ed25519) return session().sign({CKM_EDDSA}, Bytes(message));
    if (family == Family::ec) {
      const Bytes signature = session().sign({CKM_ECDSA}, hash(scheme.digest, message));
      return scheme.der ? ecdsa_to_der(signature) : signature;
    }
    if (family != Family::rsa || scheme.digest != Digest::sha256)
      throw TokenError("this signature cannot be made through PKCS#11");
    CK_RSA_PKCS_PSS_PARAMS pss{CKM_SHA256, CKG_MGF1_SHA256, 32};
    return session().sign(scheme.pss ? CK_MECHANISM{CKM_SHA256_RSA_PKCS_PSS, &pss, sizeof pss}
                                     : CK_MECHANISM{CKM_SHA256_RSA_PKCS},
                          Bytes(message));
  }

  std::string uri_;
  std::function<std::string()> pin_;
  std::shared_ptr<Sessions> sessions_ = Sessions::shared();
  PublicKey key_;
};

}  // namespace

std::shared_ptr<Signer> open_pkcs11_key(const std::string& uri,
                                        const std::function<std::string()>& pin,
                                        const std::optional<PublicKey>& expected) {
  return std::make_shared<TokenKey>(uri, pin, expected);
}

}  // namespace cairn::crypto
