// Commands for the CA's own machine, which work on its configuration and its database.
#include "ca/signer.h"
#include "cli/client/settings.h"
#include "cli/commands/commands.h"
#include "cli/server/backup.h"
#include "cli/server/references.h"

namespace cairn::cli {
namespace {

struct Arguments {
  std::string config = default_config();
  std::string value;

  Path folder() const {
    const Path path = absolute(Path(value)).lexically_normal();
    return path.has_filename() ? path : path.parent_path();
  }
};

Command make(const char* name, const char* help, std::optional<Option> own,
             std::string (*action)(const Arguments&)) {
  const auto arguments = std::make_shared<Arguments>();
  Options options{{"--config", "FILE", "The server's configuration", &arguments->config}};
  if (own) {
    own->target = &arguments->value;
    own->required = true;
    options.push_back(std::move(*own));
  }
  return {name, help, std::move(options), [arguments, action] {
            print(action(*arguments));
            return Exit::success;
          }};
}

std::string check(const Arguments& arguments) {
  const Config config = load_config(arguments.config);
  load_policy(config);
  load_peers(config, false);
  std::string notes;
  ca::HierarchySettings existing = config.hierarchy;
  std::erase_if(existing.issuers, [&](const auto& issuer) {
    const bool missing = ca::generations_of(config.hierarchy, issuer.first).empty();
    if (missing) notes += cat("The issuer ", quote(issuer.first), " has no files yet.\n");
    return missing;
  });
  if (!existing.issuers.empty()) static_cast<void>(ca::Signer(existing));
  return cat(arguments.config, " is valid.\n", notes);
}

std::string backup(const Arguments& arguments) {
  const int64_t rows = make_backup(load_config(arguments.config), arguments.folder());
  return cat("Saved ", rows, " rows, and the keys on this machine, in ",
             arguments.folder().string(), ". Keep it as safe as the CA.\n");
}

std::string restore(const Arguments& arguments) {
  const int64_t rows = restore_backup(arguments.folder(), arguments.config);
  return cat("Restored ", rows,
             " rows and the CA's keys. Revoke again what was revoked since the backup.\n");
}

std::string copy(const Arguments& arguments) {
  const Config config = load_config(arguments.config);
  const auto target = parsed_option(
      "--to", [&] { return store::Location::parse(arguments.value, config.data_dir); });
  return cat("Copied ", copy_database(config, target),
             " rows. Set database.url to the copy before you start the server.\n");
}

}  // namespace

Command check_command() {
  return make("check", "Check the server's configuration and issuers, changing nothing", {}, check);
}

Command backup_command() {
  return make("backup", "Save the CA's database and keys, while it serves",
              Option{"FOLDER", "", "A new folder"}, backup);
}

Command restore_command() {
  return make("restore", "Fill an empty data folder and database from a backup",
              Option{"FOLDER", "", "The backup"}, restore);
}

Command db_command() {
  return {.name = "db",
          .help = "Work on the CA's database",
          .subcommands = {make("copy", "Copy it, whole, into an empty one",
                               Option{"--to", "URL", "postgresql://…, or sqlite:FILE"}, copy)}};
}

}  // namespace cairn::cli
