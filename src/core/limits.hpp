#pragma once

// Bounds on input, as stated in docs/input.md.

#include <modal/core/array.hpp>

namespace modal::detail::limits {

inline constexpr Index lmax = 20'000;
inline constexpr Index modes = 100'000;
inline constexpr Index functions = 256;
inline constexpr Index radii = 20'000;
inline constexpr Index wavenumbers = 1'000'000;
inline constexpr Index nside = 8192;
inline constexpr Index car_pixels = 1'000'000'000;  ///< of the whole sphere
inline constexpr Index skies = 100'000;
inline constexpr Index shapes = 20'000;
inline constexpr Index text_bytes = Index{256} << 20;
inline constexpr Index yaml_bytes = Index{1} << 20;
inline constexpr Index yaml_depth = 32;
inline constexpr Index yaml_values = 200'000;  ///< with aliases expanded

}  // namespace modal::detail::limits
