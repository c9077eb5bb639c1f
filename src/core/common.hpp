#pragma once

// Small helpers that every folder uses.

#include <modal/core/array.hpp>
#include <modal/core/error.hpp>

#include <cmath>
#include <utility>
#include <vector>

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
#error "-ffast-math and its kin remove the tests for NaN, so bad input would give wrong numbers"
#endif

namespace modal::detail {

inline constexpr double pi = 3.14159265358979323846;

template <class Container>
Index length(const Container& container) {
  return static_cast<Index>(container.size());
}

constexpr Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }
constexpr Index round_up(Index a, Index multiple) { return ceil_div(a, multiple) * multiple; }

/// The larger of two errors, or NaN if either is NaN. std::max would drop a NaN, and so hide a broken result.
inline double worse(double a, double b) { return std::isnan(a) || a > b ? a : b; }

/// A base for classes that undo something when they end, or that refer to their own members, and so cannot be copied.
struct Pinned {
  Pinned() = default;
  Pinned(const Pinned&) = delete;
  Pinned& operator=(const Pinned&) = delete;
};

/// The indices begin, ..., end - 1.
struct Interval {
  Index begin = 0;
  Index end = 0;
  constexpr Index size() const { return end - begin; }
};

constexpr Interval shifted(Interval interval, Index by) { return {interval.begin + by, interval.end + by}; }

constexpr Interval scaled(Interval interval, Index by) { return {interval.begin * by, interval.end * by}; }

/// Part number `part` of `whole`, cut into `parts` nearly equal ones.
constexpr Interval part_of(Interval whole, Index part, Index parts) {
  return {whole.begin + whole.size() * part / parts, whole.begin + whole.size() * (part + 1) / parts};
}

/// Whether a factor of a matrix product is transposed.
enum class Op { plain, transposed };

}  // namespace modal::detail
