#pragma once

#include "validation/validator.h"

namespace cairn::validation {

// Whether a name's relevant CAA records let one of `identities` issue for the question's
// identifier, account and challenge type (RFC 8659 4, RFC 8657).
bool caa_allows(const std::vector<net::CaaRecord>& records, const Strings& identities,
                const Question& question);

}  // namespace cairn::validation
