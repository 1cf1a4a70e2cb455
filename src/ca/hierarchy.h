#pragma once

// The CA's files in the data folder:
//
//   root.pem, root-key.pem
//   issuers/NAME/N/key.pem, chain.pem    N counts from 1, and the highest issues
#include <map>

#include "base/file.h"
#include "ca/issuer.h"

namespace cairn::ca {

struct IssuerSettings {
  std::string key_type = "p256";
  Seconds lifetime = Days(3650);
};

struct HierarchySettings {
  Path folder;
  std::string name = "Cairn";  // Opens the common names of new CA certificates.
  std::map<std::string, IssuerSettings> issuers;

  Path root_path() const { return folder / "root.pem"; }
  Path issuer_folder(const std::string& issuer) const { return folder / "issuers" / issuer; }
};

// Makes the root and each configured issuer, where they are missing. Never replaces anything.
void create_missing(const HierarchySettings& settings, Time now);
// The folders of an issuer's generations, oldest first.
std::vector<Path> generations_of(const HierarchySettings& settings, const std::string& issuer);
// Checks that each certificate is signed by the next.
Issuer read_issuer(const std::string& name, const Path& generation);
std::vector<x509::Certificate> read_certificates(const Path& path);
crypto::PrivateKey read_key(const Path& path);

}  // namespace cairn::ca
