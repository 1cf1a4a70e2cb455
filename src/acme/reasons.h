#pragma once

// The revocation reasons of RFC 5280 5.3.1 that can apply to a subscriber's certificate.
#include "base/text.h"

namespace cairn::acme {

constexpr int64_t key_compromise = 1;

Strings reason_names();
// Empty for any other code.
std::string_view reason_name(int64_t code);
// A code, or a name such as "keyCompromise" or "key-compromise". Throws InputError.
int64_t parse_reason(std::string_view text);
// "0 (unspecified), 1 (keyCompromise), ..."
std::string describe_reasons();

}  // namespace cairn::acme
