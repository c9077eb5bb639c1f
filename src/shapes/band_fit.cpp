#include "shapes/band_fit.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "basis/modes.hpp"
#include "cosmology/carrier.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

Array side_by_side(const Array& left, Array right) {
  if (left.empty()) return right;
  Array both({left.extent(0), left.extent(1) + right.extent(1)});
  for (Index row = 0; row < both.extent(0); ++row)
    std::copy_n(&right(row, 0), right.extent(1), std::copy_n(&left(row, 0), left.extent(1), &both(row, 0)));
  return both;
}

}  // namespace

std::vector<Shape> some_of(const std::vector<Shape>& shapes, const std::vector<Index>& members) {
  std::vector<Shape> some(members.size());
  std::transform(members.begin(), members.end(), some.begin(), [&](Index s) { return shapes[s]; });
  return some;
}

BandFitter::BandFitter(std::vector<const BandBases*> bands, bool may_sum)
    : bands_(std::move(bands)), fitters_(bands_.size()) {
  for (Index b = 0; may_sum && b < length(bands_); ++b) {
    if (bands_[b]->carrier() > 0 && length(bands_[b]->primordial_modes) >= triples_of(2)) summable_.push_back(b);
  }
}

ShapeFitter& BandFitter::fitter(Index band) {
  std::optional<ShapeFitter>& own = fitters_[band];
  return own ? *own : own.emplace(*bands_[band]);
}

Index BandFitter::band_for(const Shape& shape, double frequency) {
  // The default bases fit the standard templates at least this well, and keep them, since their radii reach further.
  constexpr double fit_of_templates = 0.9999;
  for (Index b = 0; b < length(bands_); ++b) {
    if (bands_[b]->rules().terms_cancel && fitter(b).correlation_of(shape) > exact_fit &&
        fitter(0).correlation_of(shape) < fit_of_templates)
      return b;
  }
  // From the band's centre, where 1 is its edge. One that ends before the run's kmax holds only pieces.
  const auto distance = [&](const BandBases* band) {
    if (band->kmax < bands_.front()->kmax || band->rules().terms_cancel) return std::numeric_limits<double>::infinity();
    if (band->carrier() == 0) return frequency / plain_reach(band->kmax);
    return std::abs(frequency - band->carrier()) / band_half_width(band->kmax);
  };
  const auto is_nearer = [&](const BandBases* a, const BandBases* b) { return distance(a) < distance(b); };
  return std::min_element(bands_.begin(), bands_.end(), is_nearer) - bands_.begin();
}

void BandFitter::add_sums(const std::vector<Shape>& shapes, const std::vector<Drift>& drifts, BandFits& fits,
                          Reporter& reporter) {
  if (!summed_fitter_) {
    std::vector<const BandBases*> all_bases(summable_.size());
    std::transform(summable_.begin(), summable_.end(), all_bases.begin(), [&](Index b) { return bands_[b]; });
    summed_fitter_.emplace(std::move(all_bases), *bands_.front());
  }
  SummedFits sums = summed_fitter_->fit(some_of(shapes, fits.summed), drifts, reporter);
  for (Index n = 0; n < length(fits.summed); ++n) fits.correlation[fits.summed[n]] = sums.correlation[n];
  fits.doubt_of_sums = std::move(sums.doubt);
  for (Index n = 0; n < length(summable_); ++n) {
    BandPieces& pieces = fits.pieces[summable_[n]];
    pieces.members.insert(pieces.members.end(), fits.summed.begin(), fits.summed.end());
    pieces.waves = std::move(sums.waves[n]);
    pieces.coefficients = side_by_side(pieces.coefficients, multiply(waves_of(*bands_[summable_[n]]), pieces.waves));
  }
}

BandFits BandFitter::fit(const std::vector<Shape>& shapes, Reporter& reporter) {
  std::vector<Pace> paces(shapes.size());
  if (bands_.size() > 1) paces = paces_of(shapes, *bands_.front(), fitters_.front());

  BandFits fits{std::vector<BandPieces>(bands_.size()), {}, {}, std::vector<double>(shapes.size())};
  std::vector<Drift> of_summed;
  for (Index s = 0; s < length(shapes); ++s) {
    if (std::optional<Drift>& drift = paces[s].drift; drift && summable_.size() > 1) {
      fits.summed.push_back(s);
      of_summed.push_back(std::move(*drift));
    } else {
      fits.pieces[band_for(shapes[s], paces[s].frequency)].members.push_back(s);
    }
  }
  for (Index b = 0; b < length(bands_); ++b) {
    BandPieces& pieces = fits.pieces[b];
    if (pieces.members.empty()) continue;
    pieces.whole = fitter(b).fit(some_of(shapes, pieces.members), reporter);
    pieces.coefficients = pieces.whole.coefficients;
    for (Index n = 0; n < pieces.whole_count(); ++n) fits.correlation[pieces.members[n]] = pieces.whole.correlation[n];
  }
  if (!fits.summed.empty()) add_sums(shapes, of_summed, fits, reporter);
  return fits;
}

}  // namespace modal::detail
