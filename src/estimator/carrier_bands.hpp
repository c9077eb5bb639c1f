#pragma once

// A scan over several bands of frequency, each with its own bases (docs/features.md).

#include <optional>
#include <string>
#include <vector>

#include "estimator/constraints.hpp"

namespace modal::detail {

/// What is kept of one band. It serves any shape in the band, without the tables.
struct CarrierBand {
  Setup setup;         ///< without its projected functions
  Array gamma;         ///< (late mode, primordial mode)
  Array whitened;      ///< (rank, primordial mode): W Gamma'
  Array lensing_beta;  ///< (late mode, 1)
  RemainderForms forms;
  std::optional<Measurement> measurement{};  ///< beta alone
  std::vector<std::string> warnings{};       ///< from its sums
};

CarrierBand band_of(const ProjectedSetup& projected, const Array& gamma, const Parallelism& parallelism,
                    Reporter& reporter);

/// Lensing, and to spare those of the shapes, with these frequencies, that lie in the band.
Candidates candidates_for_probes(const CarrierBand& band, const Array& gram, const std::vector<Shape>& shapes,
                                 const std::vector<double>& frequencies);

/// Sends each shape to the band of its frequency, and joins what they say.
class CarrierBandForecaster {
 public:
  explicit CarrierBandForecaster(std::vector<CarrierBand> bands) : bands_(std::move(bands)), fitters_(bands_.size()) {
    for (const CarrierBand& band : bands_) late_terms_.emplace_back(band.setup);
  }

  const std::vector<CarrierBand>& bands() const { return bands_; }

  /// With an estimate, if the bands have maps. Each shape's coefficients are those of its band, padded with zeros.
  FullForecast forecast(const std::vector<Shape>& shapes, bool diagnostics, Reporter& reporter);

  /// For `check_table_grids`.
  auto fisher() {
    return [this](const std::vector<Shape>& shapes, Reporter& reporter) {
      return forecast(shapes, false, reporter).summary.fisher;
    };
  }

 private:
  /// Some of the shapes, in one band.
  struct Part {
    const CarrierBand& band;
    LateTerms& terms;
    std::vector<Index> members;
    Forecast forecast;
  };

  std::vector<Part> parts_for(const std::vector<Shape>& shapes, bool diagnostics, Reporter& reporter);
  static Array sampled_correlations(const std::vector<Part>& parts, Index shapes);
  static Responses joined_responses(const std::vector<Part>& parts, const Array& correlation);

  std::vector<CarrierBand> bands_;
  std::vector<std::optional<ShapeFitter>> fitters_;
  std::vector<LateTerms> late_terms_;
};

}  // namespace modal::detail
