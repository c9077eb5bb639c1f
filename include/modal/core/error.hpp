#pragma once

#include <stdexcept>

namespace modal {

/// Input that cannot be used. The message names the file or array, the place and the cause.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace modal
