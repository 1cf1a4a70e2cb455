#include "authority/operators/issuers.h"
#include "authority/revocation/root_crls.h"
#include "base/complaint.h"
#include "base/error.h"
#include "ca/ceremony.h"
#include "ca/signer.h"
#include "cli/commands/commands.h"
#include "cli/local_command.h"
#include "server/passphrase.h"
#include "server/references.h"
#include "server/sealing.h"
#include "server/warnings.h"

namespace cairn::cli {
namespace {

Strings check_issuers(const config::Config& config, const ca::HierarchySettings& existing,
                      store::Database* database) {
  if (database == nullptr) return server::issuer_warnings(config, ca::Signer(existing));
  const ca::Signer signer(existing,
                          authority::revocations_among(database->glance(store::list_issuers)));
  Strings warnings = server::issuer_warnings(config, signer);
  for (std::string& each : database->read([&](const store::Reader& tx) {
         return authority::root_crl_warnings(tx, signer, system_time());
       }))
    warnings.push_back(std::move(each));
  return warnings;
}

struct CheckArguments : LocalArguments {
  bool print = false;
};

std::string check(const CheckArguments& arguments) {
  const config::Config config = server::with_passphrase(config::load_config(arguments.config));
  if (arguments.print) print(config.source.value().listing());
  server::load_policy(config);
  config::load_probing(config.validation);
  server::load_peers(config, false);
  std::string notes;
  ca::HierarchySettings existing = config.hierarchy;
  std::erase_if(existing.issuers, [&](const auto& issuer) {
    const bool missing = ca::generations_of(config.hierarchy, issuer.first).empty();
    if (missing) notes += cat("The issuer ", quote(issuer.first), " has no files yet.\n");
    return missing;
  });

  std::optional<store::Database> database;
  try {
    if (!config.database.is_missing())
      database.emplace(config.database.opener(), store::Database::Schema::leave);
  } catch (const std::exception& error) {
    notes +=
        cat("Grants were not checked, since the database cannot be read: ", error.what(), '\n');
  }
  server::check_passphrase(config.hierarchy, database ? &*database : nullptr);
  const std::string_view in_the_clear = config.hierarchy.keys->passphrase() != nullptr
                                            ? ""
                                            : "The keys are stored in the clear. To encrypt them, "
                                              "set keys.passphrase_file and run cairn "
                                              "keys seal.\n";
  Strings warnings;
  if (!existing.issuers.empty())
    warnings = check_issuers(config, existing, database ? &*database : nullptr);
  for (const auto& issuer : config.hierarchy.issuers) {
    try {
      if (!existing.issuers.contains(issuer.first))
        ca::require_root_key(config.hierarchy, issuer.first);
    } catch (const InputError& error) {
      warnings.push_back(cat("the server will neither start nor reload: ", error.what()));
    }
  }
  for (const std::string& each : server::warnings_of(config, database ? &*database : nullptr))
    warnings.push_back(each);
  for (const std::string& each : warnings) complain("warning: " + each);
  return cat(in_the_clear,
             config.file.empty() ? "The environment's configuration" : arguments.config,
             " is valid",
             warnings.empty()
                 ? ""
                 : cat(", with ", warnings.size(), warnings.size() == 1 ? " warning" : " warnings"),
             ".\n", notes);
}

}  // namespace

Command check_command() {
  const auto arguments = std::make_shared<CheckArguments>();
  return {"check",
          "Check the server's configuration and issuers, changing nothing",
          {{"--config", "FILE", "The server's configuration", &arguments->config},
           {"--print", "", "Show each setting's value and where it came from, with secrets hidden",
            &arguments->print}},
          [arguments] {
            // After the settings the result is a comment, so that all of the output is TOML.
            for (const std::string& line : split(trim(check(*arguments)), '\n'))
              print(cat(arguments->print ? "# " : "", line, '\n'));
            return Exit::success;
          }};
}

}  // namespace cairn::cli
