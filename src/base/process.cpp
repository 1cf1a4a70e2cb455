#include "base/process.h"

#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "base/file.h"
#include "base/handle.h"

namespace cairn {
namespace {

// Files in memory, in place of pipes: nothing can block on them, or be held open by a daemon that
// the command leaves behind.
Descriptor memory_file(ByteView content) {
  Descriptor file(memfd_create("cairn", MFD_CLOEXEC));
  if (!file ||
      std::cmp_not_equal(pwrite(file.get(), content.data(), content.size(), 0), content.size()))
    throw_file_error("buffer", "a command's input");
  return file;
}

size_t size_of(const Descriptor& file) {
  return static_cast<size_t>(std::max<off_t>(0, lseek(file.get(), 0, SEEK_END)));
}

std::vector<char*> pointers_to(Strings& texts) {
  std::vector<char*> pointers;
  for (std::string& text : texts) pointers.push_back(text.data());
  pointers.push_back(nullptr);
  return pointers;
}

pid_t spawn(const ShellCommand& command, int input, int output) {
  Strings words{"sh", "-c",
                command.arguments.empty() ? command.line : cat(trim(command.line), " \"$@\""),
                "sh"};
  words.insert(words.end(), command.arguments.begin(), command.arguments.end());
  Strings variables;
  for (char** each = environ; *each != nullptr; ++each) variables.emplace_back(*each);
  variables.insert(variables.end(), command.environment.begin(), command.environment.end());

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  const Handle<posix_spawn_file_actions_t, posix_spawn_file_actions_destroy> held_actions(&actions);
  posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  const Handle<posix_spawnattr_t, posix_spawnattr_destroy> held_attributes(&attributes);
  sigset_t defaults;
  sigemptyset(&defaults);
  sigaddset(&defaults, SIGPIPE);
  posix_spawnattr_setsigdefault(&attributes, &defaults);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);

  pid_t child = 0;
  errno = posix_spawn(&child, "/bin/sh", &actions, &attributes, pointers_to(words).data(),
                      pointers_to(variables).data());
  if (errno != 0) throw_file_error("run", "/bin/sh");
  return child;
}

}  // namespace

Bytes ShellCommand::run(std::string_view what) const {
  const Descriptor in = memory_file(input);
  const Descriptor out = memory_file("");
  const pid_t child = spawn(*this, in.get(), capture ? out.get() : STDERR_FILENO);
  const Instant deadline = steady_now() + timeout;
  const std::string too_much = cat(what, " wrote more than the limit of ", max_file_size, " bytes");
  int status = 0;
  for (Milliseconds pause = 1ms;; pause = std::min(pause + 1ms, 50ms)) {
    const pid_t ended = waitpid(child, &status, WNOHANG);
    if (ended == child) break;
    if (ended < 0 && errno != EINTR) throw_file_error("wait for", what);
    const bool late = steady_now() > deadline;
    if (late || size_of(out) > max_file_size) {
      kill(child, SIGKILL);
      waitpid(child, &status, 0);
      throw std::runtime_error(late ? cat(what, " did not finish within ", format_duration(timeout))
                                    : too_much);
    }
    std::this_thread::sleep_for(pause);
  }
  if (WIFSIGNALED(status))
    throw std::runtime_error(cat(what, " was killed by signal ", WTERMSIG(status)));
  if (WEXITSTATUS(status) != 0)
    throw std::runtime_error(cat(what, " exited with status ", WEXITSTATUS(status)));
  if (size_of(out) > max_file_size) throw std::runtime_error(too_much);
  Bytes output(size_of(out), '\0');
  if (std::cmp_not_equal(pread(out.get(), output.data(), output.size(), 0), output.size()))
    throw_file_error("read", what);
  return output;
}

}  // namespace cairn
