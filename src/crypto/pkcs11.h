#pragma once

#include "base/text.h"
#include "crypto/private_key.h"

namespace cairn::crypto {

// The token is out of reach, or refuses. The message never holds the PIN.
class TokenError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The token does not take the PIN, and trying again would bring it nearer to locking.
class PinRefused : public TokenError {
 public:
  using TokenError::TokenError;
};

// Whether the text names a key in a token, and not a file. A scheme may be in either case.
inline bool is_pkcs11_uri(std::string_view text) { return lower(text.substr(0, 7)) == "pkcs11:"; }

// An EC, RSA or Ed25519 key, named by an RFC 7512 URI. The module is module-path, module-name, or
// any that p11-kit knows. The PIN is pin-value, the file pin-source, or what `pin` returns.
//
// With `expected`, the token is first needed when something is signed. A token that went away is
// opened again at the next signature. Every signature is verified before it is returned. A process
// never gives a token a PIN that it has refused before. Several threads may sign at once.
std::shared_ptr<Signer> open_pkcs11_key(const std::string& uri,
                                        const std::function<std::string()>& pin = {},
                                        const std::optional<PublicKey>& expected = std::nullopt);

// A sentence for each attribute of the URI that has no effect. Throws InputError for a URI that
// `open_pkcs11_key` would refuse. It needs no token.
Strings check_pkcs11_uri(const std::string& uri);

constexpr size_t default_token_sessions = 8;
// How many signatures each token is asked for at a time. It holds for tokens that are opened later.
void set_token_sessions(size_t most);

// Whether any key that is open in this process is in a token.
bool has_token_keys();

// Opens the tokens of the keys that have not been used yet, the newest key first, so that a wrong
// PIN shows now and not at some later signature. Throws PinRefused, and returns any other failures.
Strings log_in_to_tokens();

// For a process that nobody watches. After the first refusal it gives no PIN to any token, and it
// never takes a token's last try.
void handle_pins_unattended();
// What the first refusal in this process said, if there has been one.
std::optional<std::string> first_pin_refusal();

}  // namespace cairn::crypto
