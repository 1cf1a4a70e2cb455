#include "base/deferred.h"

#include <dlfcn.h>

#include <stdexcept>

#include "base/text.h"

namespace cairn {

void* load_library(const char* soname) {
  void* const library = dlopen(soname, RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) {
    throw std::runtime_error(cat("this feature needs the library ", soname,
                                 ", which cannot be loaded (", dlerror(),
                                 "); install the package that has it"));
  }
  return library;
}

void* find_function(const char* soname, const char* name) {
  void* const function = dlsym(load_library(soname), name);
  if (function == nullptr) {
    throw std::runtime_error(
        cat("the library ", soname, " has no function ", name, "; install a newer version of it"));
  }
  return function;
}

}  // namespace cairn
