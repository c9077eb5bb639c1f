#pragma once

#include <chrono>
#include <map>
#include <string>

#include "core/common.hpp"

namespace modal::detail {

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count(); }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// Times a scope under `name`, and shows it to Kokkos Tools as the region Modal::<name>.
class Region : Pinned {
 public:
  explicit Region(const std::string& name);
  ~Region();

 private:
  std::size_t parent_length_;
  Stopwatch watch_;
};

/// Seconds spent so far in each region. A nested one is named outer.inner.
const std::map<std::string, double>& timings();

void reset_timings();

}  // namespace modal::detail
