#pragma once

#include <stdexcept>

namespace cairn {

// Something from outside is unacceptable. The message names the cause, holds no secret, and may be
// shown to whoever sent the input.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace cairn
