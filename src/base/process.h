#pragma once

#include "base/text.h"
#include "base/time.h"

namespace cairn {

// A command line of the user's, run by /bin/sh. Everything else reaches it as arguments or in the
// environment, and is never parsed by the shell.
struct ShellCommand {
  std::string line;
  Strings arguments;
  Strings environment;  // "NAME=value", on top of this process's.
  Bytes input;
  bool capture = false;  // Otherwise its output joins this process's standard error.
  Seconds timeout = 5min;

  // Returns up to 1 MiB of output. Throws std::runtime_error, naming it as `what`, unless it exits
  // with 0.
  Bytes run(std::string_view what) const;
};

}  // namespace cairn
