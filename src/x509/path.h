#pragma once

#include "x509/certificate.h"

namespace cairn::x509 {

// Orders `pool` into a path from the certificate of the key `spki` to a root among them, and has
// OpenSSL validate it as of `now`, with room for a leaf beneath. Throws InputError.
std::vector<Certificate> build_ca_path(ByteView spki, const std::vector<Certificate>& pool,
                                       Time now);

// Has OpenSSL validate `chain`, leaf first, as of `now`, and returns the one of `anchors` that it
// leads to. An anchor need not be self-signed. Throws InputError.
const Certificate& anchor_of(const std::vector<Certificate>& chain,
                             const std::vector<Certificate>& anchors, Time now);

}  // namespace cairn::x509
