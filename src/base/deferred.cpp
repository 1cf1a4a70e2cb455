#include "base/deferred.h"

#include <dlfcn.h>

#include <stdexcept>

#include "base/text.h"

namespace cairn {

void* find_function(const char* soname, const char* name) {
  void* const library = dlopen(soname, RTLD_NOW | RTLD_LOCAL);
  if (library == nullptr) {
    throw std::runtime_error(cat("this feature needs the library ", soname,
                                 ", which cannot be loaded (", dlerror(),
                                 "); install the package that has it"));
  }
  void* const function = dlsym(library, name);
  if (function == nullptr) {
    throw std::runtime_error(
        cat("the library ", soname, " has no function ", name, "; install a newer version of it"));
  }
  return function;
}

}  // namespace cairn
