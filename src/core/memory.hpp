#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <numeric>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// Asks for huge pages under a large buffer that is still untouched, which spares most of the page faults.
void prefer_huge_pages(void* buffer, std::size_t bytes);

/// Has all threads take the page faults of such a buffer, which cost more than filling it.
void touch_pages(void* buffer, std::size_t bytes);

/// A vector of zeros on such pages.
template <class Value>
std::vector<Value> large_vector(Index count) {
  std::vector<Value> values;
  values.reserve(count);
  prefer_huge_pages(values.data(), count * sizeof(Value));
  touch_pages(values.data(), count * sizeof(Value));
  values.resize(count);
  return values;
}

/// The first address from `values` on at which a cache line starts.
template <class Value>
Value* aligned_to_line(Value* values) {
  return values + (-reinterpret_cast<std::uintptr_t>(values) % 64) / sizeof(Value);
}

inline Array large_array(std::vector<Index> shape) {
  std::vector<double> values =
      large_vector<double>(std::accumulate(shape.begin(), shape.end(), Index{1}, std::multiplies<>()));
  return {std::move(shape), std::move(values)};
}

}  // namespace modal::detail
