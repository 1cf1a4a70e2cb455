#pragma once

#include "sonames.h"

// Some libraries serve one optional feature, and bring dozens of others with them. Loading those
// takes most of the time that a command needs to start, so they are not linked. Each is loaded when
// one of its functions is first called. cmake/Deferred.cmake finds them.
namespace cairn {

// Loads the library for good. Throws std::runtime_error if it cannot.
void* load_library(const char* soname);
// Loads the library too, and throws likewise if it lacks the function.
void* find_function(const char* soname, const char* name);

}  // namespace cairn

// Makes the name of a library's function stand, in this namespace, for an object that is called as
// the function is. A function that is used without this fails to link.
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are names, and not expressions.
#define CAIRN_DEFER(library, function)                                                    \
  inline constexpr struct Deferred_##function {                                           \
    using Pointer = decltype(&::function);                                                \
    operator Pointer() const {                                                            \
      static const auto found =                                                           \
          reinterpret_cast<Pointer>(::cairn::find_function(sonames::library, #function)); \
      return found;                                                                       \
    }                                                                                     \
  } function
// NOLINTEND(bugprone-macro-parentheses)
