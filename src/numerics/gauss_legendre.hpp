#pragma once

#include <vector>

#include "core/common.hpp"

namespace modal::detail {

struct Quadrature {
  std::vector<double> points;
  std::vector<double> weights;
};

/// The Gauss-Legendre rule of `count` roots on [lower, upper], in increasing order.
Quadrature gauss_legendre(Index count, double lower = -1, double upper = 1);

/// The multipoles from lmin to lmax, with the even ones first.
struct ParityOrder {
  Index lmin, lmax;

  /// The lowest multipole of this parity (0 or 1).
  Index first(Index parity) const { return lmin + (lmin + parity) % 2; }

  /// Returns the positions of the multipoles of this parity.
  Interval positions(Index parity) const {
    const Index even = (lmax + 2 - first(0)) / 2;
    return parity == 0 ? Interval{0, even} : Interval{even, lmax - lmin + 1};
  }

  /// Returns the position of l. Beyond lmin and lmax, the run of each parity is thought of as going on.
  Index position(Index l) const { return positions(l % 2).begin + (l - first(l % 2)) / 2; }

  std::vector<Index> multipoles() const {
    std::vector<Index> list(lmax - lmin + 1);
    for (Index l = lmin; l <= lmax; ++l) list[position(l)] = l;
    return list;
  }
};

/// Legendre polynomials at the positive roots of a Gauss-Legendre rule that integrates the product of any three of
/// them exactly. Each value carries the cube root of its root's weight, so such an integral is a plain sum of products.
/// The negative roots follow from P_l(-mu) = (-1)^l P_l(mu).
class LegendreTable {
 public:
  LegendreTable(Index lmin, Index lmax);

  /// How many positive roots the table for this lmax has.
  static Index root_count(Index lmax) { return ceil_div(3 * lmax / 2 + 1, 2); }

  const ParityOrder& order() const { return order_; }

  /// (root, multipole in `order()`)
  const Array& values() const { return values_; }

 private:
  ParityOrder order_;
  Array values_;
};

}  // namespace modal::detail
