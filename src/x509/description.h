#pragma once

#include "base/json.h"
#include "x509/certificate.h"

namespace cairn::x509 {

// What a person would ask of one of Cairn's certificates, by label. Each value is a text.
Json describe(const Certificate& certificate);

}  // namespace cairn::x509
