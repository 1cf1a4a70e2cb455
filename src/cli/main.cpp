#include <csignal>
#include <cstdlib>

#include "cli/commands/commands.h"

int main(int argc, char** argv) {
  using namespace cairn::cli;
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));  // A closed log pipe must not stop the CA.
  setenv("TSS2_LOG", "all+none", 0);  // tpm2-tss would print a line for each bad statement.
  const Command program{
      .name = "cairn",
      .help = "An ACME certificate authority and client",
      .subcommands = {init_command(), serve_command(), issue_command(), renew_command(),
                      revoke_command(), cancel_command(), list_command(), account_command(),
                      admin_command(), issuer_command(), check_command(), backup_command(),
                      restore_command(), db_command(), bench_command()}};
  return run_program(program, argc, argv);
}
