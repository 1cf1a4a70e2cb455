#include "acme/identifier.h"
#include "base/error.h"
#include "cli/client/job.h"
#include "cli/commands/commands.h"

namespace cairn::cli {
namespace {

struct Issue {
  Job job;
  StateSettings state;
  RegistrationSettings registration;
  Console console;

  Exit run() {
    for (std::string& name : job.names) {
      try {
        name = acme::Identifier::from_text(name).value();
      } catch (const InputError& error) {
        throw UsageError(error.what());
      }
    }
    if (job.out.empty())
      job.out = job.names[0].starts_with('*') ? cat('_', job.names[0].substr(1)) : job.names[0];
    job.working_folder = std::filesystem::current_path();
    job.out = (weakly_canonical(std::filesystem::absolute(job.out)) / "").parent_path();
    OutputFolder folder(job.out);
    const Certificate certificate = job.issue(folder, state, &registration, console);
    job.deploy(state);
    console.result(
        describe(job, certificate),
        cat("Got a certificate for ", join(certificate.names), " (", certificate.key_type,
            "), valid until ", to_rfc3339(certificate.not_after), ".\nIt is in ", job.out, ".\n"));
    return Exit::success;
  }
};

}  // namespace

Command issue_command() {
  const auto self = std::make_shared<Issue>();
  return {"issue", "Get a certificate",
          self->job.options() + self->registration.options() + self->state.options() +
              self->console.options(),
          [self] { return self->console.run([&] { return self->run(); }); }};
}

}  // namespace cairn::cli
