#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <random>

#include "core/common.hpp"

namespace modal::detail {

/// Point n of a sequence that fills the unit cube evenly, in steps of the powers of the root of x^4 = x + 1.
inline std::array<double, 3> even_point(Index n) {
  const auto along = [&](int axis) {
    return std::fmod(0.5 + static_cast<double>(n) / std::pow(1.2207440846057595, axis), 1.0);
  };
  return {along(1), along(2), along(3)};
}

/// Seeded random numbers that, unlike the standard distributions, are the same with every standard library.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  /// Uniform on [0, 1).
  double uniform() { return static_cast<double>(engine_() >> 11) * 0x1p-53; }
  /// Uniform on [-1, 1).
  double centred() { return 2 * uniform() - 1; }
  double normal() {
    const double radius = std::sqrt(-2 * std::log(1 - uniform()));
    return radius * std::cos(2 * pi * uniform());
  }
  double sign() { return engine_() >> 63 ? 1.0 : -1.0; }
  Index below(Index count) { return static_cast<Index>(engine_() % static_cast<std::uint64_t>(count)); }

 private:
  std::mt19937_64 engine_;
};

}  // namespace modal::detail
