#pragma once

#include "cli/command.h"

// What the packages make from the table of commands, so that it cannot fall behind.
namespace cairn::cli {

// In roff.
std::string manual_page(const Command& program);

// What may follow the words that are typed so far, one to a line. Nothing where a value is due.
std::string completions(const Command& program, const Strings& words);

}  // namespace cairn::cli
