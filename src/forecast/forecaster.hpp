#pragma once

#include <modal/forecast/forecast.hpp>

#include <optional>
#include <vector>

#include "core/backend.hpp"
#include "core/reporter.hpp"
#include "cosmology/band_bases.hpp"
#include "forecast/late_terms.hpp"
#include "forecast/lensing.hpp"
#include "forecast/remainders.hpp"
#include "forecast/slices.hpp"
#include "numerics/pseudo_inverse.hpp"
#include "projection/common/problem.hpp"
#include "shapes/fit.hpp"

namespace modal::detail {

/// A set-up with its matrices.
struct ProjectedBases {
  const BandBases& bases;
  const Problem& problem;
  const Array& gamma_prime;
  const Array& gram;
  const PseudoInverse& inverse;  ///< of the Gram matrix
};

/// What one late basis holds of some shapes.
struct LatePiece {
  const BandBases* bases;
  std::vector<Index> members;
  Array coefficients;  ///< (member, late mode)
};

struct FullForecast {
  Forecast summary;
  std::vector<Index> mode_counts;   ///< numbers of leading late modes
  Array sigma_by_modes;             ///< (shape, mode count)
  std::vector<Array> slices;        ///< (shape, point), in microkelvin^3
  std::vector<double> carriers{};   ///< of each shape's band, where there are several
  std::vector<LatePiece> pieces{};  ///< which sum to the shapes' bispectra
};

/// (late mode, 1): the inner products of the late modes with a bispectrum, which are the mean of the estimator's beta.
Array expected_beta(const LateBispectrum& bispectrum, const ProjectedBases& projected, const Parallelism& parallelism,
                    Reporter& reporter);

/// Fills in all that follows from the inner products of the shapes' late expansions, but the coefficients. The rest of
/// the forecast is NaN.
Forecast forecast_of_norms(const std::vector<Shape>& shapes, Array norms, const std::vector<double>& fit_correlation,
                           double fsky);

/// Fills in that rest. Here `with_lensing` is of the whole shapes.
void add_remainders(Forecast& forecast, const Remainders& remainders, double fsky);

/// Forecasts shapes on the calling rank alone, and keeps what does not depend on them.
class Forecaster {
 public:
  Forecaster(const ProjectedBases& projected, const Parallelism& parallelism)
      : projected_(projected), parallelism_(parallelism), late_terms_(projected.bases) {}

  const ProjectedBases& projected() const { return projected_; }
  const Parallelism& parallelism() const { return parallelism_; }
  LateTerms& late_terms() { return late_terms_; }

  /// Without `diagnostics` there is no lensing bias, and no test of convergence but that of the fit.
  Forecast forecast(const std::vector<Shape>& shapes, bool diagnostics, Reporter& reporter);

  /// With the trace of convergence and the slices.
  FullForecast forecast_in_full(const std::vector<Shape>& shapes, const std::vector<Slice>& slices, Reporter& reporter);

  /// For `check_table_grids`.
  auto fisher() {
    return [this](const std::vector<Shape>& shapes, Reporter& reporter) {
      return forecast(shapes, false, reporter).fisher;
    };
  }

  /// (late mode, 1)
  const Array& lensing_beta(Reporter& reporter);

 private:
  ShapeFitter& fitter() { return fitter_ ? *fitter_ : fitter_.emplace(projected_.bases); }
  const ProjectedModes& modes() { return modes_ ? *modes_ : modes_.emplace(projected_.problem); }

  ProjectedBases projected_;
  Parallelism parallelism_;
  LateTerms late_terms_;
  std::optional<ShapeFitter> fitter_;
  std::optional<ProjectedModes> modes_;
  Array lensing_beta_;
};

}  // namespace modal::detail
