#pragma once

#include <modal/forecast/forecast.hpp>

#include <optional>
#include <vector>

#include "core/reporter.hpp"
#include "cosmology/band_bases.hpp"
#include "numerics/pseudo_inverse.hpp"
#include "shapes/shape_values.hpp"
#include "shapes/tetrapyd.hpp"

namespace modal::detail {

/// Above a correlation of `good_fit` a shape needs no other bases. Above `exact_fit` it is a sum of the modes.
inline constexpr double good_fit = 0.997;
inline constexpr double exact_fit = 1 - 1e-6;

struct ShapeFits {
  Array coefficients;               ///< (primordial mode, shape): alpha, for fNL = 1
  std::vector<double> correlation;  ///< between each shape and its fit, at the fit's points or at others if lower
  Array overlaps{};                 ///< (primordial mode, shape): the fit's right sides
};

/// Least-squares fits on the tetrapyd, with the weight 1 / (k1 + k2 + k3) that the CMB roughly gives it. All that does
/// not depend on the shape is made once.
class ShapeFitter {
 public:
  explicit ShapeFitter(const BandBases& bases);

  /// Refuses a shape that is not finite there, or is 0 everywhere. One that is not symmetric is averaged, with a
  /// warning.
  ShapeFits fit(const std::vector<Shape>& shapes, Reporter& reporter) const;

  /// Fits one shape without warnings, and returns the correlation between the shape and its fit.
  double correlation_of(const Shape& shape) const;

  /// Fits the same shapes by the leading half of the modes, but by at least 20, and gives 0 to the other modes. If that
  /// leaves out too few modes to show anything, every coefficient is 0, so that all that a fit misses is in doubt.
  Array with_fewer_modes(const ShapeFits& fits);

 private:
  /// The last of the points test the fit, and are no part of it.
  ShapeFitter(const BandBases& bases, const std::vector<TetrapydPoint>& points);

  /// The weighted sums over the points of the values times each mode.
  void add_overlaps(const std::vector<double>& values, double* overlaps) const;

  /// Takes the rounding of the Gram matrix out of the fits, whose `correlation` still holds their norms. The values are
  /// (point, shape), times the root of the weight.
  void refine(const Array& values, ShapeFits& fits) const;

  std::vector<Mode> modes_;
  double kmax_;
  double normalisation_;
  TiltedTriangles triangles_;
  std::vector<double> weights_;
  Array functions_;           ///< (point, side, function)
  Interval fitted_, tested_;  ///< of the points
  Array test_modes_;          ///< (tested point, mode), times the root of the weight
  Array gram_;
  PseudoInverse inverse_;
  Array fitted_modes_;  ///< as `test_modes_`, where fits are refined
  std::optional<PseudoInverse> of_leading_;
};

/// Returns the factor that turns the coefficients of S into alpha.
double normalisation_of_shapes(const Cosmology& cosmology);

/// Whether each shape is symmetric, with a warning if one is not.
std::vector<bool> symmetries_of(const std::vector<Shape>& shapes, double kmax, Reporter& reporter);

}  // namespace modal::detail
