#pragma once

#include "crypto/private_key.h"

namespace cairn::crypto {

// The token is out of reach, or refuses. The message never holds the PIN.
class TokenError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// An EC, RSA or Ed25519 key, named by an RFC 7512 URI. The module is module-path, module-name, or
// any that p11-kit knows. The PIN is pin-value, the file pin-source, or what `pin` returns.
//
// With `expected`, the token is first needed when something is signed. A token that went away is
// opened again at the next signature. Every signature is verified before it is returned.
std::shared_ptr<Signer> open_pkcs11_key(const std::string& uri,
                                        const std::function<std::string()>& pin = {},
                                        const std::optional<PublicKey>& expected = std::nullopt);

}  // namespace cairn::crypto
