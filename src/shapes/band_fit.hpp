#pragma once

#include <optional>
#include <vector>

#include "shapes/fit.hpp"
#include "shapes/summed_fit.hpp"

namespace modal::detail {

std::vector<Shape> some_of(const std::vector<Shape>& shapes, const std::vector<Index>& members);

/// What one band holds of some shapes: all of those that are nearest to it, and a piece of each drifting one.
struct BandPieces {
  std::vector<Index> members;  ///< the shapes that it holds whole, and then the drifting ones
  ShapeFits whole;             ///< the fits of the shapes that it holds whole
  Array waves;                 ///< (wave, drifting shape)
  Array coefficients;          ///< (primordial mode, member)

  Index whole_count() const { return length(whole.correlation); }

  /// Adds each member's value to the entry of its shape, times the member's weight if weights are given.
  void add_entries(const std::vector<double>& values, std::vector<double>& to, const double* weights = nullptr) const {
    for (Index n = 0; n < length(values); ++n) to[members[n]] += (weights ? weights[n] : 1) * values[n];
  }

  /// Adds each member's column to the column of its shape. `to` is made if it has no shape yet.
  void add_columns(const Array& from, Index shapes, Array& to) const {
    if (to.shape().empty()) to = Array({from.extent(0), shapes});
    for (Index n = 0; n < from.size(); ++n) to(n / length(members), members[n % length(members)]) += from.data()[n];
  }
};

struct BandFits {
  std::vector<BandPieces> pieces;     ///< of each band
  std::vector<Index> summed;          ///< the drifting shapes
  std::vector<double> doubt_of_sums;  ///< of each drifting shape
  std::vector<double> correlation;    ///< between each shape and its fit
};

/// Fits each shape in the band of its frequency, or of its powers, or by a sum over all bands if that drifts.
class BandFitter {
 public:
  /// The bands are in the order of frequency, and must outlive the fitter.
  BandFitter(std::vector<const BandBases*> bands, bool may_sum);

  BandFits fit(const std::vector<Shape>& shapes, Reporter& reporter);

  ShapeFitter& fitter(Index band);

  /// The fitter of a band, which is empty unless some shape has needed it.
  std::optional<ShapeFitter>& made_fitter(Index band) { return fitters_[band]; }

 private:
  Index band_for(const Shape& shape, double frequency);
  void add_sums(const std::vector<Shape>& shapes, const std::vector<Drift>& drifts, BandFits& fits, Reporter& reporter);

  std::vector<const BandBases*> bands_;
  std::vector<Index> summable_;
  std::vector<std::optional<ShapeFitter>> fitters_;
  std::optional<SummedFitter> summed_fitter_;
};

}  // namespace modal::detail
