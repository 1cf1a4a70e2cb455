#include <algorithm>
#include <set>

#include "cli/client/job.h"
#include "cli/commands/commands.h"

namespace cairn::cli {
namespace {

namespace fs = std::filesystem;

// Relative paths and commands must not be taken from some other folder.
void enter_working_folder(const Job& job) {
  std::error_code missing;
  fs::current_path(job.working_folder, missing);
  if (!missing) return;
  if (job.depends_on_working_folder())
    throw std::runtime_error(
        cat("cannot enter ", job.working_folder, ", where it was issued; issue it again"));
  fs::current_path("/");
}

struct Renew {
  Strings words;
  bool force = false;
  StateSettings state;
  Console console;
  std::string text;

  std::vector<Path> select() const {
    std::vector<Path> records = Job::stored(state);
    if (words.empty()) return records;
    std::set<std::string> unmatched(words.begin(), words.end());
    std::erase_if(records, [&](const Path& record) {
      try {
        const Job job = Job::load(record);
        return std::ranges::count_if(words, [&](const std::string& word) {
                 return job.answers_to(word) && (unmatched.erase(word), true);
               }) == 0;
      } catch (const std::runtime_error& error) {
        complain(error.what());
        return true;
      }
    });
    if (!unmatched.empty())
      throw UsageError(cat("no certificate has the name or folder ", quote(*unmatched.begin()),
                           "; see cairn list"));
    return records;
  }

  Json renew(const Path& record) {
    const std::string out = Job::load(record).out;
    if (!fs::is_directory(out))
      throw std::runtime_error(
          cat("the folder is gone; to stop renewing it, delete ", record.string()));
    OutputFolder folder(out);
    Job job =
        Job::load(record);  // Another run may have finished while this one waited for the lock.
    enter_working_folder(job);
    if (const auto [before, held] = job.standing();
        !force && (before == "current" || before == "due"))
      job.seek_advice(*held, state, console);
    const Job::Standing standing = job.standing();
    const std::optional<Certificate> kept =
        force || standing.state != "current" ? std::nullopt : standing.certificate;
    const Certificate certificate = kept ? *kept : job.issue(folder, state, nullptr, console);
    job.deploy(state);
    text += kept ? cat(out, ": not due until ", to_rfc3339(job.renewal_time(certificate)), '\n')
                 : cat(out, ": renewed, valid until ", to_rfc3339(certificate.not_after), '\n');
    return describe(job, certificate).set("result", kept ? "not-due" : "renewed");
  }

  Exit run() {
    state.folder = state.path();  // The working folder is about to change.
    Exit worst = Exit::success;
    Json::Array results;
    for (const Path& record : select()) {
      std::string where = record;
      try {
        where = Job::load(record).out;
        results.push_back(renew(record));
      } catch (const std::exception&) {
        const Console::Failure failure = Console::current_failure();
        complain(cat(where, ": ", failure.message));
        results.emplace_back(
            Json::Object{{"dir", where}, {"result", "failed"}, {"error", failure.document}});
        // An outage passes by itself, so any other failure is the one to report.
        if (worst == Exit::success || worst == Exit::unavailable) worst = failure.exit;
      }
      if (interrupted()) break;
    }
    console.result(Json().set("certificates", results),
                   results.empty() ? "There are no certificates to renew.\n" : text);
    return worst;
  }
};

}  // namespace

Command renew_command() {
  const auto self = std::make_shared<Renew>();
  return {"renew", "Renew the certificates that are due",
          Options{{"NAME|DIR", "", "Only these (default: all)", &self->words},
                  {"--force", "", "Renew even those that are not due", &self->force}} +
              self->state.options() + self->console.options(),
          [self] { return self->console.run([&] { return self->run(); }); }};
}

}  // namespace cairn::cli
