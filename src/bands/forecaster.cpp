#include "bands/forecaster.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/timers.hpp"
#include "cosmology/carrier.hpp"
#include "forecast/convergence.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

/// Column n of `from` is added to column members[n] of `to`, which is made if it has no shape yet.
void add_columns(const Array& from, const std::vector<Index>& members, Index columns, Array& to) {
  if (to.shape().empty()) to = Array({from.extent(0), columns});
  for (Index n = 0; n < from.size(); ++n) to(n / length(members), members[n % length(members)]) += from.data()[n];
}

void add_entries(const std::vector<double>& from, const std::vector<Index>& members, std::vector<double>& to) {
  for (Index n = 0; n < length(from); ++n) to[members[n]] += from[n];
}

/// Each times the member's weight among its shape's pieces.
void add_to_means(const std::vector<double>& from, const std::vector<double>& weights,
                  const std::vector<Index>& members, std::vector<double>& to) {
  for (Index n = 0; n < length(members); ++n) to[members[n]] += weights[n] * from[n];
}

/// (shape, coefficient) from each piece's own (member, coefficient), for its leading members. Other rows are NaN.
Array padded_rows(const std::vector<std::pair<Array, const BandPieces*>>& by_band, Index shapes) {
  Index widest = 0;
  for (const auto& [rows, pieces] : by_band) widest = std::max(widest, rows.extent(1));
  Array all({shapes, widest}, std::vector(shapes * widest, std::numeric_limits<double>::quiet_NaN()));
  for (const auto& [rows, pieces] : by_band) {
    for (Index n = 0; n < pieces->whole_count(); ++n) {
      double* row = &all(pieces->members[n], 0);
      std::fill(std::copy_n(&rows(n, 0), rows.extent(1), row), row + widest, 0);
    }
  }
  return all;
}

/// What the late bases miss of the shapes that one band holds, and of every shape's overlap with lensing.
void add_missed(const CarrierBand& band, const BandPieces& pieces, const Array& late, Remainders& all) {
  Remainders own = band.forms.remainders(pieces.coefficients);
  add_entries(own.with_lensing, pieces.members, all.with_lensing);
  add_entries(multiply(late, band.lensing_beta).values(), pieces.members, all.with_lensing);
  for (const auto part : {&Remainders::with_itself, &Remainders::error}) {
    (own.*part).resize(pieces.whole_count());
    add_entries(own.*part, pieces.members, all.*part);
  }
}

}  // namespace

CarrierBand band_of(const ProjectedBases& projected, const BandBases& whole, const Array& gamma,
                    const Parallelism& parallelism, Reporter& reporter) {
  const auto& [bases, problem, gamma_prime, gram, inverse] = projected;
  CarrierBand band{whole, gamma, inverse.whiten(gamma_prime),
                   expected_beta(lensing_bispectrum(*bases.experiment, problem), projected, parallelism, reporter),
                   remainder_forms(bases, problem, gamma)};
  band.bases.late_basis = with_columns(bases.late_basis, whole.late_basis.extent(1));
  if (bases.carrier() == 0) return band;
  const Array waves = waves_of(bases);
  band.waves = sample_bispectra(problem, late_side_of(whole, whole.lmax()).size, waves, multiply(gamma, waves));
  return band;
}

std::vector<const BandBases*> bases_of(const std::vector<CarrierBand>& bands) {
  std::vector<const BandBases*> all_bases(bands.size());
  std::transform(bands.begin(), bands.end(), all_bases.begin(), [](const CarrierBand& band) { return &band.bases; });
  return all_bases;
}

bool can_sum(const std::vector<CarrierBand>& bands) {
  return std::none_of(bands.begin(), bands.end(), [](const CarrierBand& band) {
    return band.bases.carrier() > 0 && band.waves.held.shape().empty();
  });
}

Candidates candidates_for_probes(const CarrierBand& band, const Array& gram, const BandPieces& pieces) {
  const Array spare = pieces.members.empty() ? band.gamma : multiply(band.gamma, pieces.coefficients);
  return {transposed(PseudoInverse(gram, gram_cut).solve(band.lensing_beta)), transposed(spare)};
}

CarrierBandForecaster::CarrierBandForecaster(std::vector<CarrierBand> bands, const Parallelism& parallelism)
    : bands_(std::move(bands)), fitter_(bases_of(bands_), can_sum(bands_)), cross_gram_(parallelism) {
  for (const CarrierBand& band : bands_) late_terms_.emplace_back(band.bases);
}

std::vector<CarrierBandForecaster::Part> CarrierBandForecaster::parts_of(const BandFits& fits) const {
  std::vector<Part> parts;
  std::vector<double> sums(fits.correlation.size());
  for (Index b = 0; b < length(bands_); ++b) {
    const BandPieces& pieces = fits.pieces[b];
    if (pieces.members.empty()) continue;
    const Array whitened = multiply(bands_[b].whitened, pieces.coefficients);
    parts.push_back({b,
                     bands_[b],
                     pieces,
                     transposed(multiply(bands_[b].gamma, pieces.coefficients)),
                     multiply(whitened, whitened, Op::transposed),
                     {}});
    Part& part = parts.back();
    for (Index n = 0; n < length(pieces.members); ++n) part.weight.push_back(part.norms(n, n));
    add_entries(part.weight, pieces.members, sums);
  }
  for (Part& part : parts) {
    for (Index n = 0; n < length(part.weight); ++n) part.weight[n] *= inverse_or_zero(sums[part.pieces.members[n]]);
  }
  return parts;
}

/// (member of a, member of b). Every drifting shape needs every pair of bands, so those between waves are kept.
Array CarrierBandForecaster::products_between(const Part& a, const Part& b) {
  const auto of_rows = [&](const Array& left, const Array& right) {
    return multiply(multiply(left, cross_gram_.between(a.band.bases, b.band.bases)), right, Op::plain, Op::transposed);
  };
  if (a.pieces.whole_count() + b.pieces.whole_count() > 0) return of_rows(a.late, b.late);
  const auto late_waves = [](const CarrierBand& band) {
    return multiply(waves_of(band.bases), band.gamma, Op::transposed, Op::transposed);
  };
  Array& kept = between_waves_[{a.number, b.number}];
  if (kept.empty()) kept = of_rows(late_waves(a.band), late_waves(b.band));
  return multiply(multiply(a.pieces.waves, kept, Op::transposed), b.pieces.waves);
}

/// (shape, shape), of what the late bases hold.
Array CarrierBandForecaster::inner_products(const std::vector<Part>& parts, Index shapes) {
  Array norms({shapes, shapes});
  for (Index a = 0; a < length(parts); ++a) {
    for (Index b = 0; b <= a; ++b) {
      const Array block = a == b ? parts[a].norms : products_between(parts[a], parts[b]);
      for (Index n = 0; n < block.size(); ++n) {
        const Index row = parts[a].pieces.members[n / block.extent(1)];
        const Index column = parts[b].pieces.members[n % block.extent(1)];
        norms(row, column) += block.data()[n];
        if (a != b) norms(column, row) += block.data()[n];
      }
    }
  }
  return norms;
}

/// What one band misses of its piece is not orthogonal to the pieces of others. So the sum is scaled until the shape
/// less the sum is orthogonal to it, as in a single band, and an fNL of 1 again gives an estimate of 1.
void CarrierBandForecaster::fit_sums_to_their_shapes(const BandFits& fits, std::vector<Part>& parts, Array& norms,
                                                     Remainders& remainders) {
  if (fits.summed.empty()) return;
  SampledBispectra sums;
  for (const Part& part : parts) {
    if (!part.pieces.waves.empty()) sums.add(part.band.waves, part.pieces.waves);
  }
  std::vector<double> scales(norms.extent(0), 1);
  for (Index n = 0; n < length(fits.summed); ++n) {
    const Index s = fits.summed[n];
    const auto [along, across, error] = sums.split_remainder(n, norms(s, s));
    scales[s] += along;
    remainders.with_itself[s] = across;
    remainders.error[s] = error;
  }
  scale_both_sides(scales, norms);
  for (Part& part : parts) {
    std::vector<double> own(part.pieces.members.size());
    for (Index n = 0; n < length(own); ++n) {
      own[n] = scales[part.pieces.members[n]];
      std::for_each_n(&part.late(n, 0), part.late.extent(1), [&](double& value) { value *= own[n]; });
    }
    scale_both_sides(own, part.norms);
  }
}

void CarrierBandForecaster::add_doubts(const BandFits& fits, const std::vector<Part>& parts, Forecast& forecast) {
  for (Index n = 0; n < length(fits.summed); ++n) forecast.doubt_of_modes[fits.summed[n]] = fits.doubt_of_sums[n];
  forecast.doubt_of_radii.assign(forecast.names.size(), 0);
  for (const Part& part : parts) {
    const BandBases& bases = part.band.bases;
    const BandPieces& pieces = part.pieces;
    if (!bases.rules().radii_suffice(bases)) {
      add_to_means(doubt_of_radii(part.band.forms.radial_agreement(pieces.coefficients), length(bases.r)), part.weight,
                   pieces.members, forecast.doubt_of_radii);
    }
    if (!bases.rules().is_default) continue;
    const auto norms = [&](const Array& alpha) { return column_norms(multiply(part.band.whitened, alpha)); };
    const Array with_fewer = fitter_.fitter(part.number).with_fewer_modes(pieces.whole);
    const std::vector<double> doubts =
        doubt_of_modes(norms(pieces.coefficients), norms(with_fewer), pieces.whole.correlation);
    for (Index n = 0; n < length(doubts); ++n) forecast.doubt_of_modes[pieces.members[n]] = doubts[n];
  }
}

void CarrierBandForecaster::add_late_terms(const std::vector<Part>& parts, Forecast& forecast) {
  const Index shapes = length(forecast.names);
  Array scatter;
  std::vector<double> gain(shapes);
  for (const Part& part : parts) {
    LateTerms& terms = late_terms_[part.number];
    add_columns(terms.lensing_scatter(part.late), part.pieces.members, shapes, scatter);
    add_to_means(terms.depth_gain(part.late), part.weight, part.pieces.members, gain);
  }
  add_lensing_and_depth(forecast, *bands_.front().bases.experiment, scatter, std::move(gain));
}

/// A shape's response is the mean of its pieces'. Between shapes it follows from their overlap and their own.
Responses CarrierBandForecaster::joined_responses(const std::vector<Part>& parts, const Array& norms) {
  const Index count = norms.extent(0);
  Responses all{{}, norms};
  Overlaps& joined = all.overlaps;
  joined.probed = joined.pair_scatter = joined.pair_errors = Array({0, count});
  joined.response = joined.response_error = std::vector<double>(count);
  std::vector<double> ratios(count);
  for (const Part& part : parts) {
    const std::vector<Index>& members = part.pieces.members;
    const auto [overlaps, means] = responses_of(part.band.measurement.value(), part.late, part.norms,
                                                part.band.lensing_beta, late_terms_[part.number]);
    for (const auto rows : {&Overlaps::data, &Overlaps::simulations, &Overlaps::lensing, &Overlaps::lensing_scatter})
      add_columns(overlaps.*rows, members, count, joined.*rows);
    for (const auto values : {&Overlaps::response, &Overlaps::response_error})
      add_to_means(overlaps.*values, part.weight, members, joined.*values);
    joined.has_own_simulations = overlaps.has_own_simulations;
    for (Index n = 0; n < length(members); ++n) ratios[members[n]] += part.weight[n] * means(n, n) / part.norms(n, n);
  }
  for (double& ratio : ratios) ratio = std::sqrt(ratio);
  scale_both_sides(ratios, all.means);
  return all;
}

FullForecast CarrierBandForecaster::forecast(const std::vector<Shape>& shapes, bool diagnostics, Reporter& reporter) {
  const Region region("forecast");
  const Index count = length(shapes);
  const double fsky = bands_.front().bases.experiment->fsky;
  const BandFits fits = fitter_.fit(shapes, reporter);
  std::vector<Part> parts = parts_of(fits);
  Array norms = inner_products(parts, count);
  Remainders remainders{std::vector<double>(count), std::vector<double>(count), std::vector<double>(count)};
  for (Index n = 0; diagnostics && n < length(parts); ++n)
    add_missed(parts[n].band, parts[n].pieces, parts[n].late, remainders);
  fit_sums_to_their_shapes(fits, parts, norms, remainders);

  FullForecast full{forecast_of_norms(shapes, norms, fits.correlation, fsky), {}, {}, {}};
  Forecast& all = full.summary;
  if (diagnostics) {
    add_remainders(all, remainders, fsky);
    add_doubts(fits, parts, all);
  }
  add_late_terms(parts, all);
  if (bands_.front().measurement)
    all.estimate = estimate_amplitudes(joined_responses(parts, norms), all.fisher, shapes);
  warn_of_poor_bases(all, parts.front().band.bases, reporter);

  full.carriers.assign(count, std::numeric_limits<double>::quiet_NaN());
  std::vector<std::pair<Array, const BandPieces*>> primordial;
  std::vector<std::pair<Array, const BandPieces*>> late;
  for (const Part& part : parts) {
    const BandPieces& pieces = part.pieces;
    for (Index n = 0; n < pieces.whole_count(); ++n) full.carriers[pieces.members[n]] = part.band.bases.carrier();
    primordial.emplace_back(transposed(pieces.coefficients), &pieces);
    late.emplace_back(part.late, &pieces);
    full.pieces.push_back({&part.band.bases, pieces.members, part.late});
  }
  all.primordial_coefficients = padded_rows(primordial, count);
  all.late_coefficients = padded_rows(late, count);
  full.mode_counts = {all.late_coefficients.extent(1)};
  full.sigma_by_modes = Array({count, 1}, all.sigma);
  return full;
}

}  // namespace modal::detail
