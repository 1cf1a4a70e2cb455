#pragma once

#include <p11-kit/pkcs11.h>

#include "crypto/pkcs11.h"

namespace cairn::crypto {

// A logged-in session on the one token that a URI names, with the one private key that it names.
// Throws TokenError. Only one thread at a time may use any of them.
class TokenSession {
 public:
  TokenSession(const std::string& uri, const std::function<std::string()>& pin);
  ~TokenSession();

  Bytes attribute(CK_OBJECT_HANDLE object, CK_ATTRIBUTE_TYPE type) const;
  CK_OBJECT_HANDLE private_key() const;
  // The object that has the private key's id and label.
  CK_OBJECT_HANDLE public_key() const;
  Bytes sign(CK_MECHANISM mechanism, Bytes input) const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace cairn::crypto
