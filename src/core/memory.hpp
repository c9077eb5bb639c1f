#pragma once

#include <cstddef>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// Asks for huge pages under a large buffer that is still untouched, which spares most of the page faults.
void prefer_huge_pages(void* buffer, std::size_t bytes);

/// A vector of zeros on such pages.
template <class Value>
std::vector<Value> large_vector(Index count) {
  std::vector<Value> values;
  values.reserve(count);
  prefer_huge_pages(values.data(), count * sizeof(Value));
  values.resize(count);
  return values;
}

}  // namespace modal::detail
