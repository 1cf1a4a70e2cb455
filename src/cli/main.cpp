#include <csignal>
#include <cstdlib>

#include "cli/client/idle_flags.h"
#include "cli/commands/commands.h"
#include "cli/reference.h"

int main(int argc, char** argv) {
  using namespace cairn::cli;
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));  // A closed log pipe must not stop the CA.
  setenv("TSS2_LOG", "all+none", 0);  // tpm2-tss would print a line for each bad statement.
  const cairn::Strings words(argv + 1, argv + argc);
  Command program{.name = "cairn", .help = "An ACME certificate authority and client"};
  for (const auto make :
       {init_command,    serve_command,  issue_command, renew_command,  revoke_command,
        cancel_command,  forget_command, trust_command, list_command,   account_command,
        admin_command,   issuer_command, keys_command,  check_command,  backup_command,
        restore_command, db_command,     bench_command, health_command, vantage_command,
        tpm_command}) {
    program.subcommands.push_back(make());
    // The command that was asked for needs none of those after it.
    if (!words.empty() && words[0] == program.subcommands.back().name) break;
  }
  add_examples(program);
  // For the man page and the shells' completions.
  if (!words.empty() && (words[0] == "--manual" || words[0] == "--complete")) {
    print(words[0] == "--manual" ? manual_page(program)
                                 : completions(program, {words.begin() + 1, words.end()}));
    return 0;
  }
  return run_program(warning_of_idle_flags(std::move(program)), argc, argv);
}
