#include "cli/client/idle_flags.h"

#include <algorithm>
#include <map>

#include "cairn/client.h"
#include "cli/client/output_folder.h"
#include "crypto/pkcs11.h"

namespace cairn::cli {
namespace {

Strings values_of(const Option& option) {
  if (const auto* const* flag = std::get_if<bool*>(&option.target))
    return **flag ? Strings{"true"} : Strings();
  if (const auto* const* text = std::get_if<std::string*>(&option.target))
    return (*text)->empty() ? Strings() : Strings{**text};
  return *std::get<Strings*>(option.target);
}

// One command's flags, each under its first name.
class Flags {
 public:
  explicit Flags(const std::vector<Option>& options) {
    for (const Option& option : options)
      entries_.emplace(split(option.name, ',').front(), Entry{option, values_of(option)});
  }

  // From the command line, a variable or the default.
  Strings values(const std::string& name) const {
    const auto found = entries_.find(name);
    return found == entries_.end() ? Strings() : values_of(found->second.option);
  }
  bool has(const std::string& name) const { return !values(name).empty(); }
  // Whether the command line has changed it.
  bool given(const std::string& name) const {
    return has(name) && values(name) != entries_.at(name).before;
  }

 private:
  struct Entry {
    Option option;
    Strings before;
  };
  std::map<std::string, Entry> entries_;
};

bool uses_dns(const Flags& flags) { return flags.has("--dns-server") || flags.has("--dns-hook"); }

bool uses_standalone(const Flags& flags) {
  return flags.has("--standalone") || (!flags.has("--webroot") && !flags.has("--tls-alpn") &&
                                       !uses_dns(flags) && !flags.has("--dns-persist"));
}

// A script may state both of a machine's ports, whichever of the two solvers it uses.
bool uses_a_given_port(const Flags& flags) {
  return (uses_standalone(flags) && flags.given("--http-port")) ||
         (flags.has("--tls-alpn") && flags.given("--tls-port"));
}

bool is_in_tpm(const std::string& source) { return source.starts_with("tpm:"); }

// None when that takes a passphrase, or fails. The command itself reports a failure.
std::optional<Key> plain_key(const std::string& source) try {
  if (!std::filesystem::is_regular_file(source)) return std::nullopt;
  return parse_unless_encrypted(read_file(source));
} catch (const std::runtime_error&) {
  return std::nullopt;
}

bool needs_no_secret(const Flags& flags, const std::string& name) {
  return std::ranges::all_of(flags.values(name), [](const std::string& source) {
    const bool has_pin = crypto::is_pkcs11_uri(source) && source.find("pin-") != std::string::npos;
    return is_in_tpm(source) || has_pin || plain_key(source).has_value();
  });
}

bool key_signs_revocation(const Flags& flags) {
  return std::ranges::any_of(flags.values("--key"), [](const std::string& source) {
    const std::optional<Key> key = plain_key(source);
    return key ? !revokes_by_proof(*key) : is_in_tpm(source) || crypto::is_pkcs11_uri(source);
  });
}

struct Rule {
  Strings commands;
  Strings flags;
  bool (*idle)(const Flags&);
  std::string_view reason;  // Follows "FLAG has no effect".
};

std::vector<Rule> solver_rules() {
  return {{{"issue"},
           {"--http-port"},
           [](const Flags& f) { return !uses_standalone(f) && !uses_a_given_port(f); },
           "without --standalone"},
          {{"issue"},
           {"--tls-port"},
           [](const Flags& f) { return !f.has("--tls-alpn") && !uses_a_given_port(f); },
           "without --tls-alpn"},
          {{"issue"},
           {"--listen-address"},
           [](const Flags& f) { return !uses_standalone(f) && !f.has("--tls-alpn"); },
           "without --standalone or --tls-alpn"},
          {{"issue"},
           {"--dns-zone"},
           [](const Flags& f) { return !f.has("--dns-server"); },
           "without --dns-server"},
          {{"issue"},
           {"--dns-resolver"},
           [](const Flags& f) { return !uses_dns(f) && !f.has("--imap-url"); },
           "without --dns-server or --dns-hook, or --imap-url"},
          {{"issue"},
           {"--mail-user", "--mail-password-file", "--mail-ca-file", "--relaxed-dkim"},
           [](const Flags& f) { return !f.has("--imap-url"); },
           "without --imap-url"},
          {{"issue"},
           {"--standalone", "--webroot", "--tls-alpn", "--dns-server", "--dns-hook",
            "--dns-persist", "--ancestor", "--tpm-ak", "--tpm-enroll"},
           [](const Flags& f) { return f.has("--delegation"); },
           "with --delegation, under which nothing is validated here"}};
}

std::vector<Rule> key_rules() {
  return {{{"issue"},
           {"--passphrase-file"},
           [](const Flags& f) { return needs_no_secret(f, "--key"); },
           "without a --key that needs it; a fresh key is never encrypted"},
          {{"issue"},
           {"--prior-passphrase-file"},
           [](const Flags& f) { return needs_no_secret(f, "--prior-key"); },
           "without a --prior-key that needs it"},
          {{"issue", "account"},
           {"--account-passphrase-file"},
           [](const Flags& f) { return needs_no_secret(f, "--account-key"); },
           "without an --account-key that needs it; a stored account key is never encrypted"},
          {{"account"},
           {"--new-passphrase-file"},
           [](const Flags& f) { return needs_no_secret(f, "--new-key"); },
           "without a --new-key that needs it"},
          {{"issue", "revoke"},
           {"--tpm"},
           [](const Flags& f) {
             return !f.has("--tpm-ak") && !f.has("--tpm-enroll") &&
                    std::ranges::none_of(f.values("--key"), is_in_tpm) &&
                    std::ranges::none_of(f.values("--prior-key"), is_in_tpm);
           },
           "without --key tpm:HANDLE or --tpm-ak"}};
}

std::vector<Rule> other_rules() {
  return {{{"issue", "revoke", "account"},
           {"--account-key-type"},
           [](const Flags& f) { return f.has("--account-key"); },
           "with --account-key, since no account key is made"},
          {{"account"},
           {"--state-dir"},
           [](const Flags& f) { return f.has("--account-key"); },
           "with --account-key, since nothing is stored"},
          {{"issue", "revoke", "account"},
           {"--eab-hmac-key"},
           [](const Flags& f) { return f.has("--eab-hmac-key-file"); },
           "with --eab-hmac-key-file, which is used in its place"},
          {{"revoke"},
           {"--profile", "--contact", "--agree-tos", "--account-key-type", "--eab-kid",
            "--eab-hmac-key", "--eab-hmac-key-file"},
           [](const Flags& f) {
             return (!f.has("--key") && !f.has("--key-command")) || key_signs_revocation(f);
           },
           "here: it is for revoking with an ML-KEM or SLH-DSA key, which takes an account and an "
           "order"},
          {{"revoke"},
           {"--account-key", "--account-passphrase-file"},
           key_signs_revocation,
           "with this --key, which signs the revocation itself"},
          {{"admin"},
           {"--config"},
           [](const Flags& f) { return f.has("--url"); },
           "with --url or CAIRN_ADMIN_URL, which says where the server is"},
          {{"issue", "renew", "list", "revoke", "cancel", "forget", "account", "trust"},
           {"--quiet"},
           [](const Flags& f) { return f.has("--json"); },
           "with --json, which prints the result anyway"}};
}

// The command itself reports a URI that is invalid.
Strings idle_uri_attributes(const std::string& source) try {
  return crypto::is_pkcs11_uri(source) ? crypto::check_pkcs11_uri(source) : Strings();
} catch (const InputError&) {
  return {};
}

void warn(const std::string& command, const Flags& flags) {
  for (const char* flag : {"--key", "--account-key", "--new-key", "--prior-key", "--root-key"}) {
    for (const std::string& source : flags.values(flag)) {
      for (const std::string& each : idle_uri_attributes(source)) complain(cat(flag, ": ", each));
    }
  }
  for (const auto& rules : {solver_rules(), key_rules(), other_rules()}) {
    for (const Rule& rule : rules) {
      if (!contains(rule.commands, command)) continue;
      for (const std::string& flag : rule.flags) {
        if (flags.given(flag) && rule.idle(flags))
          complain(cat(flag, " has no effect ", rule.reason));
      }
    }
  }
}

// `family` is the first word of the command, such as "account".
void add_warnings(Command& command, const std::string& family) {
  for (Command& inner : command.subcommands) add_warnings(inner, family);
  if (!command.run) return;
  command.run = [family, flags = Flags(command.options), run = std::move(command.run)] {
    warn(family, flags);
    return run();
  };
}

}  // namespace

Command warning_of_idle_flags(Command program) {
  for (Command& command : program.subcommands) add_warnings(command, command.name);
  return program;
}

}  // namespace cairn::cli
