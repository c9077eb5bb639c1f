#include "core/digest.hpp"

#include <xxhash.h>

namespace modal::detail {

Digest& Digest::add(const void* bytes, std::size_t count) {
  value_ = XXH64(bytes, count, value_);
  return *this;
}

}  // namespace modal::detail
