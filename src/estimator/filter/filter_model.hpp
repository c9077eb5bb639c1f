#pragma once

#include <vector>
#include "estimator/sky/observer.hpp"

namespace modal::detail {

/// A matrix between the fields for each l, as (row, column, l).
using ByMultipole = Array;

/// The observed maps as the optimal filter sees them (docs/surveys.md). Scaled by `gains`, they are Y B z + n, with z
/// white and n independent from pixel to pixel, of the variance 1 / w in a steradian.
struct FilterModel {
  explicit FilterModel(const Observer& observer);

  struct Pixelwise {
    std::vector<float> weights;  ///< w, which is 0 in the mask and 1 in the geometric mean elsewhere
    /// Whether the maps themselves are filtered. If not, their multipoles up to lmax are.
    bool takes_pixels;
  };

  std::vector<Pixelwise> fields;
  ByMultipole gains;   ///< diagonal
  ByMultipole signal;  ///< B
  ByMultipole output;  ///< from the most likely z to the whitened sky
};

ByMultipole product(const ByMultipole& a, const ByMultipole& b);
ByMultipole transposes(const ByMultipole& matrices);

/// (1 + B^T B)^-1
ByMultipole unexplained_fraction(const ByMultipole& signal);

}  // namespace modal::detail
