#include "bands/forecaster.hpp"

#include <algorithm>
#include <limits>

#include "core/timers.hpp"
#include "forecast/convergence.hpp"
#include "forecast/fisher.hpp"
#include "numerics/linear_algebra.hpp"
#include "projection/common/error_gauge.hpp"

namespace modal::detail {
namespace {

constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

/// Joins `rows_of(pieces)`, which is (member, coefficient), to (shape, coefficient). A summed shape's row is NaN.
template <class Rows>
Array padded_rows(const FullForecast& full, const Rows& rows_of) {
  std::vector<Array> by_band(full.pieces.size());
  std::transform(full.pieces.begin(), full.pieces.end(), by_band.begin(), rows_of);
  Index widest = 0;
  for (const Array& rows : by_band) widest = std::max(widest, rows.extent(1));
  Array all({full.norms.extent(0), widest}, std::vector(full.norms.extent(0) * widest, unknown));
  for (Index b = 0; b < length(by_band); ++b) {
    for (Index n = 0; n < full.pieces[b].whole_count(); ++n) {
      double* row = &all(full.pieces[b].members[n], 0);
      std::fill(std::copy_n(&by_band[b](n, 0), by_band[b].extent(1), row), row + widest, 0);
    }
  }
  return all;
}

/// What one band misses of its piece is not orthogonal to the pieces of others. So the sum is scaled until the shape
/// less the sum is orthogonal to it, as in a single band, and an fNL of 1 again gives an estimate of 1.
void fit_sums_to_their_shapes(const std::vector<Index>& summed, FullForecast& full, Remainders& remainders) {
  if (summed.empty()) return;
  SampledBispectra sums;
  for (const LatePieces& pieces : full.pieces) {
    if (!pieces.waves.empty()) sums.add(pieces.band->summary.value().waves, pieces.waves);
  }
  std::vector<double> scales(full.norms.extent(0), 1);
  for (Index n = 0; n < length(summed); ++n) {
    const Index s = summed[n];
    const auto [along, across, error] = sums.split_remainder(n, full.norms(s, s));
    scales[s] += along;
    remainders.with_itself[s] = across;
    remainders.error[s] = error;
  }
  scale_both_sides(scales, full.norms);
  for (LatePieces& pieces : full.pieces) {
    std::vector<double> own(pieces.members.size());
    for (Index n = 0; n < length(own); ++n) {
      own[n] = scales[pieces.members[n]];
      std::for_each_n(&pieces.late(n, 0), pieces.late.extent(1), [&](double& value) { value *= own[n]; });
    }
    scale_both_sides(own, pieces.norms);
  }
}

}  // namespace

Forecaster::Forecaster(std::vector<Band>& bands, std::vector<LateTemplate> templates, const Parallelism& parallelism)
    : bands_(bands), templates_(bands, std::move(templates), parallelism), cross_gram_(parallelism) {
  for (const Band& band : bands_) late_terms_.emplace_back(band.bases);
}

BandFitter& Forecaster::fitter() {
  const auto lacks_waves = [](const Band& band) {
    return band.summary && band.bases.carrier() > 0 && band.summary->waves.held.shape().empty();
  };
  if (fitter_) return *fitter_;
  return fitter_.emplace(bases_of(bands_), std::none_of(bands_.begin(), bands_.end(), lacks_waves));
}

/// Takes the pieces out of the fits, and expands each in its band's late basis.
std::vector<LatePieces> Forecaster::expand(BandFits& fits) const {
  std::vector<LatePieces> all;
  std::vector<double> sums(fits.correlation.size());
  for (Index b = 0; b < length(bands_); ++b) {
    if (fits.pieces[b].members.empty()) continue;
    LatePieces& pieces = all.emplace_back(LatePieces{std::move(fits.pieces[b]), b, &bands_[b], {}, {}, {}});
    const Array whitened = bands_[b].whitened(pieces.coefficients);
    pieces.late = bands_[b].late_coefficients(pieces.coefficients, whitened);
    pieces.norms = multiply(whitened, whitened, Op::transposed);
    for (Index n = 0; n < length(pieces.members); ++n) pieces.weight.push_back(pieces.norms(n, n));
    pieces.add_entries(pieces.weight, sums);
  }
  for (LatePieces& pieces : all) {
    for (Index n = 0; n < length(pieces.members); ++n) {
      const double sum = sums[pieces.members[n]];
      pieces.weight[n] = sum > 0 ? pieces.weight[n] / sum : 1;
    }
  }
  return all;
}

/// (member of a, member of b). Every drifting shape needs every pair of bands, so the products of waves are kept.
Array Forecaster::products_between(const LatePieces& a, const LatePieces& b) {
  const auto of_rows = [&](const Array& left, const Array& right) {
    return multiply(multiply(left, cross_gram_.between(a.band->bases, b.band->bases)), right, Op::plain,
                    Op::transposed);
  };
  if (a.whole_count() + b.whole_count() > 0) return of_rows(a.late, b.late);
  const auto late_waves = [](const Band* band) {
    return multiply(waves_of(band->bases), band->summary.value().gamma, Op::transposed, Op::transposed);
  };
  Array& kept = between_waves_[{a.number, b.number}];
  if (kept.empty()) kept = of_rows(late_waves(a.band), late_waves(b.band));
  return multiply(multiply(a.waves, kept, Op::transposed), b.waves);
}

/// (shape, shape): the inner products of what the late bases hold of the shapes.
Array Forecaster::inner_products(const std::vector<LatePieces>& all, Index shapes) {
  Array norms({shapes, shapes});
  for (Index a = 0; a < length(all); ++a) {
    for (Index b = 0; b <= a; ++b) {
      const Array block = a == b ? all[a].norms : products_between(all[a], all[b]);
      for (Index n = 0; n < block.size(); ++n) {
        const Index row = all[a].members[n / block.extent(1)];
        const Index column = all[b].members[n % block.extent(1)];
        norms(row, column) += block.data()[n];
        if (a != b) norms(column, row) += block.data()[n];
      }
    }
  }
  return norms;
}

/// Adds each piece's overlaps with the templates, and what the late basis misses of the shapes that the band holds
/// whole.
void Forecaster::add_missed(const LatePieces& pieces, Remainders& all, Reporter& reporter) {
  ProjectedTemplates::Some some = without_maps(templates_.biasing());
  if (pieces.band->summary) some.resize(1);
  TemplatesToSample sampled{{}, some.size() > 1 ? transposed(templates_.coefficients(some, reporter)) : Array()};
  for (Index n = 0; n < length(some); ++n) {
    sampled.bispectra.push_back(&some[n]->bispectrum.value());
    // Lensing is sampled whole, so that its bias is the same with and without a list, and in stored bands.
    for (Index mode = 0; some.size() > 1 && some[n]->name == lensing_name && mode < sampled.held.extent(0); ++mode)
      sampled.held(mode, n) = 0;
  }
  Remainders own = pieces.band->remainders(pieces.coefficients, pieces.late, sampled);
  multiply_add(templates_.betas(pieces.number, some, reporter).beta, pieces.late, Op::plain, Op::transposed,
               own.with_templates);
  pieces.add_columns(own.with_templates, length(all.with_itself), all.with_templates);
  for (const auto part : {&Remainders::with_itself, &Remainders::error}) {
    (own.*part).resize(pieces.whole_count());
    pieces.add_entries(own.*part, all.*part);
  }
}

void Forecaster::add_doubts(const BandFits& fits, FullForecast& full) {
  Forecast& forecast = full.summary;
  forecast.doubt_of_modes = forecast.doubt_of_radii = std::vector<double>(forecast.names.size());
  for (Index n = 0; n < length(fits.summed); ++n) forecast.doubt_of_modes[fits.summed[n]] = fits.doubt_of_sums[n];
  for (const LatePieces& pieces : full.pieces) {
    const Band& band = *pieces.band;
    if (!band.bases.rules().radii_suffice(band.bases)) {
      pieces.add_entries(doubt_of_radii(band.radial_agreement(pieces.coefficients), length(band.bases.r)),
                         forecast.doubt_of_radii, pieces.weight.data());
    }
    if (pieces.whole_count() == 0) continue;
    const Array with_fewer = fitter().fitter(pieces.number).with_fewer_modes(pieces.whole);
    pieces.add_entries(doubt_of_modes(pieces.norms, column_norms(band.whitened(with_fewer)), pieces.whole.correlation),
                       forecast.doubt_of_modes);
  }
}

/// Fits the shapes that have the default tilt again with `tilt: amplitude`, each in the band that holds it whole.
void Forecaster::compare_tilts(const ShapeList& list, const FullForecast& full, Reporter& reporter) {
  std::vector<double> changes(list.shapes.size());
  for (const LatePieces& pieces : full.pieces) {
    std::vector<Index> members;
    std::set_intersection(pieces.members.begin(), pieces.members.begin() + pieces.whole_count(),
                          list.tilted_by_default.begin(), list.tilted_by_default.end(), std::back_inserter(members));
    if (members.empty()) continue;
    std::vector<Shape> others = some_of(list.shapes, members);
    for (Shape& shape : others) shape.tilt_amplitude_only = true;
    Reporter silent;
    const std::vector<double> norms =
        column_norms(pieces.band->whitened(fitter().fitter(pieces.number).fit(others, silent).coefficients));
    for (Index n = 0; n < length(members); ++n)
      changes[members[n]] = std::sqrt(full.norms(members[n], members[n])) / norms[n] - 1;
  }
  warn_of_tilt(full.summary, changes, reporter);
}

void Forecaster::add_sampling_errors(FullForecast& full) {
  full.sampling_error.assign(full.norms.extent(0), 0);
  for (const LatePieces& pieces : full.pieces) {
    std::vector<double>& of_columns = sampled_errors_[pieces.number];
    if (of_columns.empty()) of_columns = pieces.band->sampled_errors();
    std::vector<double> of_shapes;
    for (const Index s : pieces.members) of_shapes.push_back(std::sqrt(full.norms(s, s)));
    pieces.add_entries(error_magnifications(of_columns, pieces.coefficients, of_shapes), full.sampling_error);
  }
}

void Forecaster::add_late_terms(FullForecast& full) {
  Array scatter;
  std::vector<double> gain(full.norms.extent(0));
  for (const LatePieces& pieces : full.pieces) {
    LateTerms& terms = late_terms_[pieces.number];
    pieces.add_columns(terms.lensing_scatter(pieces.late), length(gain), scatter);
    pieces.add_entries(terms.depth_gain(pieces.late), gain, pieces.weight.data());
  }
  add_lensing_and_depth(full.summary, *bands_.front().bases.experiment, scatter, std::move(gain));
}

FullForecast Forecaster::forecast(const ShapeList& list, bool diagnostics, Reporter& reporter) {
  const Index count = length(list.shapes);
  const double fsky = bands_.front().bases.experiment->fsky;
  BandFits fits = fitter().fit(list.shapes, reporter);
  FullForecast full{{}, expand(fits), {}};
  full.norms = inner_products(full.pieces, count);
  Remainders remainders{std::vector<double>(count), std::vector<double>(count)};
  for (Index n = 0; diagnostics && n < length(full.pieces); ++n) add_missed(full.pieces[n], remainders, reporter);
  fit_sums_to_their_shapes(fits.summed, full, remainders);
  Forecast& summary = full.summary = forecast_of_norms(list.shapes, full.norms, fits.correlation, fsky);
  if (diagnostics) {
    add_remainders(summary, remainders, fsky);
    full.with_templates = std::move(remainders.with_templates);
    add_doubts(fits, full);
  }
  add_late_terms(full);
  add_sampling_errors(full);
  summary.primordial_coefficients = padded_rows(full, [](const auto& own) { return transposed(own.coefficients); });
  summary.late_coefficients = padded_rows(full, [](const auto& own) { return own.late; });

  full.carriers.assign(count, unknown);
  std::vector<const BandBases*> band_of_shape(count);
  for (const LatePieces& pieces : full.pieces) {
    for (const Index s : pieces.members) band_of_shape[s] = &pieces.band->bases;
    for (Index n = 0; n < pieces.whole_count(); ++n) full.carriers[pieces.members[n]] = pieces.band->bases.carrier();
  }
  warn_of_poor_bases(summary, full.sampling_error, band_of_shape, reporter);
  if (diagnostics) compare_tilts(list, full, reporter);
  for (const auto& [s, coarser] : list.coarser) {
    if (!diagnostics) break;
    Reporter silent;
    check_table_grid(coarser.name, forecast({{list.shapes[s], coarser}}, false, silent).summary.fisher, reporter);
  }
  return full;
}

void Forecaster::add_details(FullForecast& full, const std::vector<Slice>& slices) {
  const Band& band = bands_.front();
  const Forecast& forecast = full.summary;
  const Index modes = forecast.late_coefficients.extent(1);
  for (const Index sixty_fourths : {1, 2, 4, 8, 12, 16, 24, 32, 48, 64}) {
    const Index count = band.summary ? modes : ceil_div(modes * sixty_fourths, 64);
    if (full.mode_counts.empty() || count > full.mode_counts.back()) full.mode_counts.push_back(count);
  }
  const Index last = length(full.mode_counts) - 1;
  full.sigma_by_modes = Array({length(forecast.names), last + 1});
  for (Index s = 0; s < length(forecast.names); ++s) full.sigma_by_modes(s, last) = forecast.sigma[s];
  if (band.summary) return;

  const Array& alpha = full.pieces.front().coefficients;
  for (const Slice& slice : slices)
    full.slices.push_back(bispectrum_along(slice, *band.bases.experiment, band.tables->projected_modes(), alpha));
  band.tables->modes.reset();
  const Region region("convergence");
  const Projection& projection = band.matrices.projection;
  const Array whitened = ErrorGauge(projection.gram).whitened(multiply(projection.gamma_prime, alpha));
  for (Index s = 0; s < length(forecast.names); ++s) {
    double square = 0;
    for (Index n = 0, mode = 0; n < last; ++n) {
      for (; mode < full.mode_counts[n]; ++mode) square += whitened(mode, s) * whitened(mode, s);
      full.sigma_by_modes(s, n) = std::sqrt(6 / (band.bases.experiment->fsky * forecast.depth_gain[s] * square));
    }
  }
}

}  // namespace modal::detail
