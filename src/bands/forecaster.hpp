#pragma once

#include <map>

#include "bands/projected_templates.hpp"
#include "forecast/cross_gram.hpp"
#include "forecast/slices.hpp"
#include "shapes/band_fit.hpp"
#include "shapes/shape_list.hpp"

namespace modal::detail {

/// One band's pieces of some shapes, as bispectra on the sky.
struct LatePieces : BandPieces {
  Index number;  ///< of the band
  const Band* band;
  Array late;                  ///< (member, late mode)
  Array norms;                 ///< (member, member): their inner products
  std::vector<double> weight;  ///< of each member among the pieces of its shape
};

/// The forecast of a list of shapes. A shape's coefficients are those of its band, padded with zeros. They and its
/// carrier are NaN if it is summed over several bands.
struct FullForecast {
  Forecast summary;
  std::vector<LatePieces> pieces;  ///< of each band that has any; they sum to the shapes' bispectra
  Array norms;                     ///< (shape, shape): the inner products of those sums

  /// (template, shape): the inner products of the whole shapes, and not only of what the late bases hold. It has the
  /// biasing templates that are no maps, or only lensing in a run of several bands, and none without diagnostics.
  Array with_templates{};
  std::vector<double> carriers{};        ///< of each shape's band
  std::vector<double> sampling_error{};  ///< the relative error that the sampled method leaves in each shape
  std::vector<Index> mode_counts{};      ///< numbers of leading late modes
  Array sigma_by_modes{};                ///< (shape, mode count)
  std::vector<Array> slices{};           ///< (shape, point), in microkelvin^3
};

/// Forecasts shapes on the calling rank alone, and keeps what does not depend on them (docs/features.md).
class Forecaster {
 public:
  /// The bands must outlive it. They need their matrices or summaries only once `forecast` is called.
  Forecaster(std::vector<Band>& bands, std::vector<LateTemplate> templates, const Parallelism& parallelism);

  std::vector<Band>& bands() const { return bands_; }
  LateTerms& late_terms(Index band) { return late_terms_[band]; }
  ProjectedTemplates& templates() { return templates_; }
  BandFitter& fitter();

  /// Forecasts the shapes. Without `diagnostics` it leaves out the lensing bias, and tests only the fit.
  FullForecast forecast(const ShapeList& list, bool diagnostics, Reporter& reporter);

  /// Adds the slices, and sigma from ever longer leading parts of the late modes. Both need a band's tables or
  /// matrices, so a summarised band gives only the sigma of all its modes.
  void add_details(FullForecast& full, const std::vector<Slice>& slices);

 private:
  std::vector<LatePieces> expand(BandFits& fits) const;
  Array products_between(const LatePieces& a, const LatePieces& b);
  Array inner_products(const std::vector<LatePieces>& all, Index shapes);
  void add_missed(const LatePieces& pieces, Remainders& all, Reporter& reporter);
  void add_doubts(const BandFits& fits, FullForecast& full);
  void compare_tilts(const ShapeList& list, const FullForecast& full, Reporter& reporter);
  void add_sampling_errors(FullForecast& full);
  void add_late_terms(FullForecast& full);

  std::vector<Band>& bands_;
  ProjectedTemplates templates_;
  std::optional<BandFitter> fitter_;
  CrossGram cross_gram_;
  std::map<std::pair<Index, Index>, Array> between_waves_;  ///< the inner products of two bands' waves
  std::vector<LateTerms> late_terms_;
  std::map<Index, std::vector<double>> sampled_errors_;  ///< see Band::sampled_errors; by the number of the band
};

}  // namespace modal::detail
