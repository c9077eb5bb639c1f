#pragma once

// The fit of a drifting shape by a sum over bands (docs/features.md).

#include <vector>

#include "core/reporter.hpp"
#include "numerics/cholesky.hpp"
#include "shapes/drift.hpp"
#include "shapes/shape_values.hpp"
#include "shapes/tetrapyd.hpp"

namespace modal::detail {

/// (primordial mode, wave) of a band: the real and the imaginary part of exp(i omega K) times each triple of its
/// polynomials. Its other modes oscillate in k1 + k2 - k3.
Array waves_of(const BandBases& band);

struct SummedFits {
  std::vector<Array> waves;         ///< (wave, shape) for each band: the coefficients, for fNL = 1
  std::vector<double> correlation;  ///< between each shape and its fit, weighted as its signal is
  std::vector<double> doubt;        ///< the fraction by which the fit may have moved sigma
};

/// Least squares by the waves of all bands at once, each of which is 0 beyond its own kmax. Neighbours overlap, so a
/// slight penalty spreads the shape over them, and keeps them from cancelling.
class SummedFitter {
 public:
  /// The bands all have carriers, and must outlive the fitter. `whole` is any band that reaches the run's kmax.
  SummedFitter(std::vector<const BandBases*> bands, const BandBases& whole);

  SummedFits fit(const std::vector<Shape>& shapes, const std::vector<Drift>& drifts, Reporter& reporter) const;

 private:
  /// Triangles in the order of their longest side, so that each band holds a leading part of them.
  struct Sample {
    Sample(std::vector<TetrapydPoint> given, const std::vector<const BandBases*>& bands, const BandBases& whole);

    std::vector<TetrapydPoint> points;
    TiltedTriangles triangles;
    std::vector<Array> waves;  ///< (point, wave) for each band
  };

  Array penalised_gram() const;
  Array targets(const std::vector<Shape>& shapes, const std::vector<Drift>& drifts,
                const std::vector<bool>& symmetric) const;
  void test(const std::vector<Shape>& shapes, const std::vector<Drift>& drifts, const std::vector<bool>& symmetric,
            SummedFits& found) const;

  std::vector<const BandBases*> bands_;
  const BandBases& whole_;
  Sample fitted_, tested_;
  std::vector<Index> first_wave_;  ///< of each band among all, and their count
  Cholesky gram_;
};

}  // namespace modal::detail
