#pragma once

#include "crypto/public_key.h"
#include "validation/validator.h"

// The challenges of draft-barnes-acme-04 7. What each expects travels as the key authorization: for
// "dns" the record's value, for "dvsni" the server name, and for "simpleHttp" a SimpleHttp.
namespace cairn::validation {

class Attempt;
struct Tools;

namespace draft04 {

struct SimpleHttp {
  crypto::PublicKey account_key;
  bool tls;
  std::optional<std::string> path;

  static SimpleHttp decode(const std::string& text);
  std::string encode() const;
};

// Null for a type that is not one of these.
std::unique_ptr<Attempt> attempt_for(Tools& tools, const Question& question);

}  // namespace draft04
}  // namespace cairn::validation
