#pragma once

#include <optional>
#include <vector>

#include "shapes/fit.hpp"
#include "shapes/summed_fit.hpp"

namespace modal::detail {

/// What one band holds of some shapes: all of those that are nearest to it, and a piece of each drifting one.
struct BandPieces {
  std::vector<Index> members;  ///< the first kind, and then the second
  ShapeFits whole;             ///< of the first kind
  Array waves;                 ///< (wave, shape) of the second
  Array coefficients;          ///< (primordial mode, member)

  Index whole_count() const { return length(whole.correlation); }
};

struct BandFits {
  std::vector<BandPieces> pieces;     ///< of each band
  std::vector<Index> summed;          ///< the drifting shapes
  std::vector<double> doubt_of_sums;  ///< of each of those
  std::vector<double> correlation;    ///< between each shape and its fit
};

/// Fits each shape in the band of its frequency, or of its powers, or by a sum over all bands if that drifts.
class BandFitter {
 public:
  /// The set-ups are in the order of frequency, and must outlive it.
  BandFitter(std::vector<const BandBases*> bands, bool may_sum);

  BandFits fit(const std::vector<Shape>& shapes, Reporter& reporter);

  ShapeFitter& fitter(Index band);

 private:
  Index band_for(const Shape& shape, double frequency);
  void add_sums(const std::vector<Shape>& shapes, const std::vector<Drift>& drifts, BandFits& fits, Reporter& reporter);

  std::vector<const BandBases*> bands_;
  std::vector<Index> summable_;
  std::vector<std::optional<ShapeFitter>> fitters_;
  std::optional<SummedFitter> summed_fitter_;
};

}  // namespace modal::detail
