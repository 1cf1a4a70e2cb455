#pragma once

#include "x509/certificate.h"

namespace cairn::ca {

// The public side of a CA key.
struct Issuer {
  std::string name;
  std::string id;                        // Its key identifier, in hexadecimal.
  std::vector<x509::Certificate> chain;  // Its own certificate first, and the root last.

  const x509::Certificate& certificate() const { return chain.front(); }
  // The time in which the whole chain is valid.
  x509::Validity validity() const;
  // The chain as it follows a leaf: without the root, unless the issuer is the root.
  std::span<const x509::Certificate> served_chain() const;
  std::string served_pem() const;
};

}  // namespace cairn::ca
