#include "ca/issuer.h"

namespace cairn::ca {

x509::Validity Issuer::validity() const {
  x509::Validity common = certificate().validity;
  for (const x509::Certificate& each : chain) {
    common = {std::max(common.not_before, each.validity.not_before),
              std::min(common.not_after, each.validity.not_after)};
  }
  return common;
}

std::span<const x509::Certificate> Issuer::served_chain() const {
  const bool ends_in_root = chain.size() > 1 && chain.back().subject == chain.back().issuer;
  return std::span(chain).first(chain.size() - (ends_in_root ? 1 : 0));
}

std::string Issuer::served_pem() const {
  std::string pem;
  for (const x509::Certificate& each : served_chain()) pem += each.pem();
  return pem;
}

}  // namespace cairn::ca
