#pragma once

#include <memory>

namespace cairn {

template <auto Free>
struct Freeing {
  void operator()(auto* pointer) const { Free(pointer); }
};

// Owns an object of a C library.
template <class Type, auto Free>
using Handle = std::unique_ptr<Type, Freeing<Free>>;

}  // namespace cairn
