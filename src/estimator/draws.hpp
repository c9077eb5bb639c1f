#pragma once

#include <Random123/philox.h>

#include <cmath>
#include <complex>
#include <cstdint>

#include "core/common.hpp"

namespace modal::detail {

/// The random numbers of one sky. Each is a function of the seed, the sky and its own place alone (Philox, by Salmon,
/// Moraes, Dror and Shaw), so it is the same on any ranks and threads.
struct Draws {
  /// The skies that a run writes are never those that it draws for its error bars, whatever the seeds.
  enum Purpose : std::uint32_t { error_bars, written };
  enum Stream : std::uint32_t { signal_t, signal_e, noise_t, noise_e, noise_b, pixels_i, pixels_q, pixels_u };

  std::uint32_t seed;
  Purpose purpose;
  std::uint32_t sky;

  /// Two independent numbers of unit variance.
  std::complex<double> normal_pair(Stream stream, Index first, Index second = 0) const {
    const auto bits = r123::Philox4x32()(
        {{static_cast<std::uint32_t>(first), static_cast<std::uint32_t>(second), stream, sky}}, {{seed, purpose}});
    const double uniform = (bits[0] + (bits[1] + 0.5) * 0x1p-32) * 0x1p-32;
    const auto angle = static_cast<float>(2 * pi * 0x1p-32 * bits[2]);
    const double radius = std::sqrt(-2 * std::log(uniform));
    return {radius * std::cos(angle), radius * std::sin(angle)};
  }

  /// A multipole of unit variance.
  std::complex<double> multipole(Stream stream, Index l, Index m) const {
    const std::complex<double> pair = normal_pair(stream, l, m);
    return m == 0 ? pair.real() : pair * std::sqrt(0.5);
  }
};

}  // namespace modal::detail
