#include "cli/command.h"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <iostream>

#include "version.h"

namespace cairn::cli {
namespace {

void add_option(CLI::App& app, const Option& option) {
  CLI::Option* added = nullptr;
  if (bool* const* flag = std::get_if<bool*>(&option.target)) {
    app.add_flag(option.name, **flag, option.help);
    return;
  }
  if (std::string* const* text = std::get_if<std::string*>(&option.target)) {
    added = app.add_option(option.name, **text, option.help)->capture_default_str();
  } else {
    // One value for each use of a named option, so that it cannot swallow the positional ones.
    added = app.add_option(option.name, *std::get<Strings*>(option.target), option.help)
                ->allow_extra_args(!option.name.starts_with('-'));
  }
  added->type_name(option.value_name)->required(option.required);
}

// To describe all commands would slow every start, so one that is not among the `words`
// gets only its line in the help.
void describe(CLI::App& app, const Command& command, const Strings& words, const Command*& chosen) {
  for (const Option& option : command.options) add_option(app, option);
  for (const Command& inner : command.subcommands) {
    CLI::App* added = app.add_subcommand(inner.name, inner.help);
    if (std::ranges::count(words, inner.name) > 0) describe(*added, inner, words, chosen);
  }
  // This comes after the subcommands, which would inherit it.
  if (!command.example.empty()) app.footer("Example:\n  " + command.example);
  if (command.run) {
    app.callback([&] { chosen = &command; });
  } else {
    app.require_subcommand(0, 1);
  }
}

}  // namespace

int run_program(const Command& program, int argc, char** argv) {
  CLI::App app(program.help, program.name);
  app.set_version_flag("--version", cat(program.name, ' ', version));
  app.get_formatter()->column_width(34);
  const Command* chosen = nullptr;
  describe(app, program, {argv + 1, argv + argc}, chosen);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return static_cast<int>(app.exit(error) == 0 ? Exit::success : Exit::usage);
  }
  if (chosen == nullptr) {
    std::cerr << app.help();
    return static_cast<int>(Exit::usage);
  }
  try {
    return static_cast<int>(chosen->run());
  } catch (const UsageError& error) {
    complain(error.what());
    return static_cast<int>(Exit::usage);
  } catch (const std::exception& error) {
    complain(error.what());
    return static_cast<int>(Exit::local);
  }
}

void print(std::string_view text) { std::cout << text << std::flush; }
int64_t number_option(std::string_view name, const std::string& text, int64_t least, int64_t most) {
  const auto number = parse_number(text);
  if (!number || *number < least || *number > most) {
    throw UsageError(
        cat(name, " must be a whole number from ", least, " to ", most, ", not ", quote(text)));
  }
  return *number;
}

}  // namespace cairn::cli
