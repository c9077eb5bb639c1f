#include "numerics/spline.hpp"

#include <algorithm>
#include <stdexcept>
#include <string>

#include "numerics/lapack.hpp"

namespace modal::detail {

Splines::Splines(const std::vector<double>& points, Array samples, int degree)
    : points_(length(points)), degree_(degree), coefficients_(std::move(samples)) {
  while (degree_ >= points_) degree_ -= 2;
  const int skipped = (degree_ + 1) / 2;
  knots_.assign(degree_ + 1, points.front());
  knots_.insert(knots_.end(), points.begin() + skipped, points.end() - skipped);
  knots_.insert(knots_.end(), degree_ + 1, points.back());

  // The collocation matrix in LAPACK's band storage, with room for the fill of pivoting.
  const int size = static_cast<int>(points_);
  const int band_rows = 3 * degree_ + 1;
  Array band({size, band_rows});
  for (Index row = 0; row < size; ++row) {
    const Stencil stencil = at(points[row]);
    for (Index n = 0; n <= degree_; ++n) {
      const Index column = stencil.first + n;
      band(column, 2 * Index{degree_} + row - column) = stencil.values[n];
    }
  }
  const int functions = static_cast<int>(coefficients_.size() / size);
  std::vector<int> pivots(size);
  int status = 0;
  dgbsv_(&size, &degree_, &degree_, &functions, band.data(), &band_rows, pivots.data(), coefficients_.data(), &size,
         &status);
  if (status != 0) throw std::runtime_error("the spline's solve failed with status " + std::to_string(status));
}

Splines::Stencil Splines::at(double x) const {
  const Index span = std::upper_bound(knots_.begin() + degree_ + 1, knots_.begin() + points_, x) - knots_.begin() - 1;
  // The Cox-de Boor recurrence.
  Stencil stencil{span - degree_, {1}};
  for (int order = 1; order <= degree_; ++order) {
    double carried = 0;
    for (int n = 0; n < order; ++n) {
      const double right = knots_[span + n + 1] - x;
      const double left = x - knots_[span + n + 1 - order];
      const double fraction = stencil.values[n] / (right + left);
      stencil.values[n] = carried + right * fraction;
      carried = left * fraction;
    }
    stencil.values[order] = carried;
  }
  return stencil;
}

}  // namespace modal::detail
