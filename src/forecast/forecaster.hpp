#pragma once

#include <modal/forecast/forecast.hpp>

#include <map>
#include <vector>

#include "core/backend.hpp"
#include "core/reporter.hpp"
#include "cosmology/setup.hpp"
#include "forecast/lensing.hpp"
#include "forecast/slices.hpp"
#include "numerics/pseudo_inverse.hpp"
#include "projection/common/problem.hpp"

namespace modal::detail {

/// A set-up with its matrices.
struct ProjectedSetup {
  const Setup& setup;
  const Problem& problem;
  const Array& gamma_prime;
  const Array& gram;
  const PseudoInverse& inverse;  ///< of the Gram matrix
};

struct FullForecast {
  Forecast summary;
  std::vector<Index> mode_counts;  ///< numbers of leading late modes
  Array sigma_by_modes;            ///< (shape, mode count)
  std::vector<Array> slices;       ///< (shape, point), in microkelvin^3
  Array lensing_beta;              ///< (late mode, 1)
};

/// (late mode, 1): the inner products of the late modes with a bispectrum, which are the mean of the estimator's beta.
Array expected_beta(const LateBispectrum& bispectrum, const ProjectedSetup& projected, const Parallelism& parallelism,
                    Reporter& reporter);

/// Runs on the calling rank alone. Warns of bases that serve a shape poorly.
FullForecast make_forecast(const ProjectedSetup& projected, const std::vector<Shape>& shapes,
                           const std::vector<Slice>& slices, const Parallelism& parallelism, Reporter& reporter);

/// Warns of each tabulated shape whose bispectrum moves when half the points of its table are left out. `coarser` holds
/// such versions by the number of their shape.
void check_table_grids(const ProjectedSetup& projected, const Forecast& forecast, const std::map<Index, Shape>& coarser,
                       Reporter& reporter);

}  // namespace modal::detail
