#include "cli/client/job.h"
#include "cli/commands/commands.h"

namespace cairn::cli {
namespace {

struct List {
  StateSettings state;
  Console console;

  Exit run() const {
    Exit exit = Exit::success;
    Json::Array entries;
    std::vector<Strings> rows{{"NAMES", "KEY", "EXPIRES", "STATE", "FOLDER"}};
    for (const Path& record : Job::stored(state)) {
      try {
        const Job job = Job::load(record);
        const auto [standing, certificate] = job.standing();
        Json entry =
            certificate
                ? describe(job, *certificate)
                : Json::Object{{"names", job.names}, {"dir", job.out}, {"server", job.server.url}};
        entry.set("state", standing).set("record", record.string());
        rows.push_back({join(entry.strings("names"), " "), entry.text("key_type"),
                        entry.text("not_after"), entry.text("state"), job.out});
        entries.push_back(std::move(entry));
      } catch (const std::runtime_error& error) {
        complain(error.what());
        exit = Exit::local;
      }
    }
    console.result(Json().set("certificates", entries),
                   entries.empty() ? "There are no certificates.\n" : table(rows));
    return exit;
  }
};

}  // namespace

Command list_command() {
  const auto self = std::make_shared<List>();
  return {"list", "List the certificates that this user has got",
          self->state.options() + self->console.options(),
          [self] { return self->console.run([&] { return self->run(); }); }};
}

}  // namespace cairn::cli
