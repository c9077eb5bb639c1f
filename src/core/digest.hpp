#pragma once

#include <cstddef>
#include <cstdint>

namespace modal::detail {

/// A 64-bit hash of a sequence of byte strings, to tell inputs apart and to detect damage. Not cryptographic.
class Digest {
 public:
  Digest& add(const void* bytes, std::size_t count);

  template <class Contiguous>
  Digest& add(const Contiguous& items) {
    return add(items.data(), items.size() * sizeof(*items.data()));
  }

  std::uint64_t value() const { return value_; }

 private:
  std::uint64_t value_ = 0;
};

}  // namespace modal::detail
