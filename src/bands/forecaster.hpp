#pragma once

// A scan over several bands of frequency, each with its own bases (docs/features.md).

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "bands/estimates.hpp"
#include "forecast/cross_gram.hpp"
#include "shapes/band_fit.hpp"

namespace modal::detail {

/// What is kept of one band. It serves any shape in the band, without the tables.
struct CarrierBand {
  BandBases bases;     ///< without its projected functions
  Array gamma;         ///< (late mode, primordial mode)
  Array whitened;      ///< (rank, primordial mode): W Gamma'
  Array lensing_beta;  ///< (late mode, 1)
  RemainderForms forms;
  SampledBispectra waves{};                  ///< empty for the default bases, and in results of 1.1
  std::optional<Measurement> measurement{};  ///< beta alone
  std::vector<std::string> warnings{};       ///< from its sums
};

/// `projected` may end at a lower multipole than the experiment, `whole`.
CarrierBand band_of(const ProjectedBases& projected, const BandBases& whole, const Array& gamma,
                    const Parallelism& parallelism, Reporter& reporter);

std::vector<const BandBases*> bases_of(const std::vector<CarrierBand>& bands);

/// Whether drifting shapes can be summed over these bands.
bool can_sum(const std::vector<CarrierBand>& bands);

/// Lensing, and to spare what the band holds of the shapes.
Candidates candidates_for_probes(const CarrierBand& band, const Array& gram, const BandPieces& pieces);

/// Shares shapes among the bands, and joins what those say.
class CarrierBandForecaster {
 public:
  CarrierBandForecaster(std::vector<CarrierBand> bands, const Parallelism& parallelism);

  const std::vector<CarrierBand>& bands() const { return bands_; }

  /// With an estimate, if the bands have maps. A shape's coefficients are those of its band, padded with zeros; they
  /// and its carrier are NaN if it is summed.
  FullForecast forecast(const std::vector<Shape>& shapes, bool diagnostics, Reporter& reporter);

  /// For `check_table_grids`.
  auto fisher() {
    return [this](const std::vector<Shape>& shapes, Reporter& reporter) {
      return forecast(shapes, false, reporter).summary.fisher;
    };
  }

 private:
  /// A band's fraction of the shapes, on the sky.
  struct Part {
    Index number;
    const CarrierBand& band;
    const BandPieces& pieces;
    Array late;                  ///< (member, late mode)
    Array norms;                 ///< (member, member): their inner products
    std::vector<double> weight;  ///< of each member among its shape's pieces
  };

  std::vector<Part> parts_of(const BandFits& fits) const;
  Array products_between(const Part& a, const Part& b);
  Array inner_products(const std::vector<Part>& parts, Index shapes);
  static void fit_sums_to_their_shapes(const BandFits& fits, std::vector<Part>& parts, Array& norms,
                                       Remainders& remainders);
  void add_doubts(const BandFits& fits, const std::vector<Part>& parts, Forecast& forecast);
  void add_late_terms(const std::vector<Part>& parts, Forecast& forecast);
  Responses joined_responses(const std::vector<Part>& parts, const Array& norms);

  std::vector<CarrierBand> bands_;
  BandFitter fitter_;
  CrossGram cross_gram_;
  std::map<std::pair<Index, Index>, Array> between_waves_;  ///< the inner products of two bands' waves
  std::vector<LateTerms> late_terms_;
};

}  // namespace modal::detail
