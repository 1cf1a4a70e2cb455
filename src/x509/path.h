#pragma once

#include "x509/certificate.h"

namespace cairn::x509 {

// Orders `pool` into a path from the certificate of the key `spki` to a root among them, and has
// OpenSSL validate it as of `now`, with room for a leaf beneath. Throws InputError.
std::vector<Certificate> build_ca_path(ByteView spki, const std::vector<Certificate>& pool,
                                       Time now);

}  // namespace cairn::x509
