#pragma once

#include <complex>
#include <cstdint>

#include "core/common.hpp"

namespace modal::detail {

/// The random numbers of one sky. Each is a function of the seed, the sky and its own place alone (Philox, by Salmon,
/// Moraes, Dror and Shaw), so it is the same on any ranks and threads.
struct Draws {
  /// The skies that a run writes are never those that it draws for its error bars, whatever the seeds.
  enum Purpose : std::uint32_t { error_bars, written, response, drowned };
  enum Stream : std::uint32_t { signal_t, signal_e, noise_t, noise_e, noise_b, pixels_i, pixels_q, pixels_u };

  std::uint32_t seed;
  Purpose purpose;
  std::uint32_t sky;

  /// Pairs of independent numbers of unit variance, for the places (first, second) with `first` in an interval.
  void normal_pairs(Stream stream, Interval firsts, Index second, std::complex<float>* pairs) const;

  /// The multipoles of unit variance of one m, from l = m to lmax.
  void multipoles(Stream stream, Index m, Index lmax, std::complex<float>* values) const;
};

}  // namespace modal::detail
