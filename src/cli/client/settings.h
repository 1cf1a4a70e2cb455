#pragma once

// The client's options, in groups. `renew` stores them under their names, so a name, once
// released, is part of a file format.
#include "base/error.h"
#include "base/file.h"
#include "base/json.h"
#include "cli/client/console.h"
#include "config/files.h"
#include "crypto/pkcs11.h"

namespace cairn::cli {

using Options = std::vector<Option>;
Options operator+(Options first, const Options& second);

// The variable's value, or `otherwise`.
std::string environment(const char* name, const std::string& otherwise = "");
// The server's configuration file, where --config names none.
inline std::string default_config() { return environment("CAIRN_CONFIG", "config.toml"); }

// Where accounts and renewal records are kept.
struct StateSettings {
  std::string folder = environment("CAIRN_STATE_DIR");

  Options options();
  Path path() const;
};

// Which CA, and as whom.
struct ServerSettings {
  std::string url = environment("CAIRN_SERVER");
  std::string ca_file = environment("CAIRN_CA_FILE");
  std::string account_key;
  std::string account_passphrase_file;
  std::string timeout = "5m";

  Options options();
  Client connect(const Console& console) const;
};

// For an account that does not exist yet. These are never stored.
struct RegistrationSettings {
  Strings contacts;
  bool agree_to_terms = false;
  std::string key_type = "p256";
  std::string eab_kid;
  std::string eab_hmac_key;
  std::string eab_hmac_key_file;
  std::string identity_token_file;

  Options options();
  AccountRequest request() const;
};

// A key that exists already.
struct KeySettings {
  std::string source;  // A file, a PKCS#11 URI, or "tpm:" and a handle.
  std::string command;
  std::string passphrase_file;
  std::string tcti = environment("CAIRN_TPM");

  Options options();
  bool is_file() const {
    return !source.empty() && !crypto::is_pkcs11_uri(source) && !source.starts_with("tpm:");
  }
  bool given() const { return !source.empty() || !command.empty(); }
  std::shared_ptr<const KeyHolder> open(
      std::string_view passphrase_option = "--passphrase-file") const;
};

// What `parse` cannot read is the option's fault.
auto parsed_option(std::string_view name, const auto& parse) try {
  return parse();
} catch (const InputError& error) {
  throw UsageError(cat(name, ": ", error.what()));
}

uint32_t tpm_handle(std::string_view option, const std::string& text);
Proof parse_proof(const std::string& text);
// Values by their options' names, without the dashes.
Json to_json(const Options& options);
void fill_from(const Json& document, const Options& options);

}  // namespace cairn::cli
