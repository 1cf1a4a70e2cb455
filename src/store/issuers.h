#pragma once

#include "store/database.h"

namespace cairn::store {

// An issuer that this database has been used with.
struct Issuer {
  std::string id;
  std::string name;
  std::string chain;  // PEM, as served after a certificate.
};

std::vector<Issuer> list_issuers(const Reader& tx);
std::optional<Issuer> find_issuer(const Reader& tx, std::string_view id);
void save(Writer& tx, const Issuer& issuer);

}  // namespace cairn::store
