#include "cli/client/settings.h"

#include <pwd.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/error.h"
#include "base/time.h"
#include "cairn/tpm.h"
#include "crypto/der.h"
#include "crypto/pkcs11.h"

namespace cairn::cli {
namespace {

std::string key_of(const Option& option) {
  return lower(option.name.substr(option.name.find_first_not_of('-')));
}

}  // namespace

Options operator+(Options first, const Options& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

std::string environment(const char* name, const std::string& otherwise) {
  const char* value = std::getenv(name);
  return value == nullptr || *value == '\0' ? otherwise : value;
}

Options StateSettings::options() {
  return {{"--state-dir", "DIR",
           "Where accounts and renewal records are kept (default: ~/.local/state/cairn)", &folder}};
}

Path StateSettings::path() const {
  if (!folder.empty()) return std::filesystem::absolute(folder);
  const passwd* user = getpwuid(geteuid());  // A timer may run without HOME.
  const std::string home = environment("HOME", user == nullptr ? "" : user->pw_dir);
  const std::string state =
      environment("XDG_STATE_HOME", home.empty() ? "" : home + "/.local/state");
  if (state.empty()) throw UsageError("there is no home folder; give --state-dir");
  return std::filesystem::absolute(state) / "cairn";
}

Options ServerSettings::options() {
  return {
      {"--server", "URL", "The CA's directory URL", &url},
      {"--ca-file", "FILE", "The roots that verify the CA's TLS (default: the system's)", &ca_file},
      {"--account-key", "FILE|URI", "An account key of your own, in place of the stored one",
       &account_key},
      {"--account-passphrase-file", "FILE", "That key's passphrase or PIN",
       &account_passphrase_file},
      {"--timeout", "DURATION", "How long an order, or any other exchange, may take", &timeout}};
}

Client ServerSettings::connect(const Console& console) const {
  if (url.empty())
    throw UsageError("give the CA's directory URL with --server, or in CAIRN_SERVER");
  ClientOptions options{.directory_url = url};
  options.timeout = parsed_option("--timeout", [&] { return parse_duration(timeout); });
  if (!ca_file.empty()) options.trusted_pem = config::read_roots(ca_file);
  console.attach(options);
  return Client(std::move(options));
}

Options RegistrationSettings::options() {
  return {
      {"--contact,--email", "ADDRESS",
       "For a new account: an e-mail address or a URI; may be repeated", &contacts},
      {"--agree-tos", "", "For a new account: agree to the CA's terms of service", &agree_to_terms},
      {"--account-key-type", "TYPE",
       "For a new account: p256, p384, p521, ed25519, rsa* or ml-dsa-*", &key_type},
      {"--eab-kid", "ID", "For a new account: the key id of an external account binding", &eab_kid},
      {"--eab-hmac-key", "BASE64URL",
       "The binding key's HMAC key. Other users of this machine can see a command line",
       &eab_hmac_key},
      {"--eab-hmac-key-file", "FILE", "The binding key's HMAC key, from a file",
       &eab_hmac_key_file},
      {"--identity-token-file", "FILE",
       "A workload's JWT, which gets the binding and keeps the account from lapsing",
       &identity_token_file}};
}

AccountRequest RegistrationSettings::request() const {
  return {contacts, agree_to_terms, eab_kid,
          eab_hmac_key_file.empty() ? eab_hmac_key : read_text_file(eab_hmac_key_file)};
}

Options KeySettings::options() {
  return {
      {"--key", "FILE|URI", "The certificate's key: a file, a PKCS#11 URI, or tpm:HANDLE", &source},
      {"--tpm", "TCTI", "How to reach the TPM, such as device:/dev/tpmrm0 (or CAIRN_TPM)", &tcti},
      {"--key-command", "COMMAND", "The certificate's key: a command that holds it", &command},
      {"--passphrase-file", "FILE", "The key's passphrase or PIN", &passphrase_file}};
}

std::shared_ptr<const KeyHolder> KeySettings::open(std::string_view passphrase_option) const {
  if (!source.empty() && !command.empty())
    throw UsageError("give --key or --key-command, not both");
  if (!command.empty()) return command_key(command);
  if (source.starts_with("tpm:")) return tpm_key(tpm_handle("--key", source.substr(4)), tcti);
  const bool token = crypto::is_pkcs11_uri(source);
  const auto secret = [file = passphrase_file, token, passphrase_option] {
    return read_secret(file, token ? "the token's PIN" : "the key's passphrase", passphrase_option);
  };
  return token ? pkcs11_key(source, secret) : std::make_shared<Key>(Key::load(source, secret));
}

uint32_t tpm_handle(std::string_view option, const std::string& text) {
  if (text.size() != 10 || !text.starts_with("0x81"))
    throw UsageError(
        cat(option, " takes a persistent handle such as 0x8100ca01, not ", quote(text)));
  return static_cast<uint32_t>(
      der::from_big_endian(parsed_option(option, [&] { return from_hex(lower(text.substr(2))); })));
}

Proof parse_proof(const std::string& text) {
  if (text.empty()) return Proof::automatic;
  if (text == "csr") return Proof::csr;
  if (text == "pk-01") return Proof::pk_01;
  if (text == "pop-01") return Proof::pop_01;
  throw UsageError(cat("--proof must be csr, pk-01 or pop-01, not ", quote(text)));
}

Json to_json(const Options& options) {
  Json document = Json::Object{};
  for (const Option& option : options)
    std::visit([&](const auto* value) { document.set(key_of(option), *value); }, option.target);
  return document;
}

void fill_from(const Json& document, const Options& options) {
  for (const Option& option : options) {
    const std::string key = key_of(option);
    if (!document.has(key)) continue;
    if (bool* const* flag = std::get_if<bool*>(&option.target)) **flag = document.flag(key);
    if (std::string* const* text = std::get_if<std::string*>(&option.target))
      **text = document.text(key);
    if (Strings* const* list = std::get_if<Strings*>(&option.target))
      **list = document.strings(key);
  }
}

}  // namespace cairn::cli
