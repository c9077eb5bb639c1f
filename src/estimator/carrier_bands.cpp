#include "estimator/carrier_bands.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "core/timers.hpp"
#include "cosmology/carrier.hpp"
#include "forecast/convergence.hpp"
#include "forecast/fisher.hpp"
#include "numerics/linear_algebra.hpp"
#include "shapes/frequency.hpp"

namespace modal::detail {
namespace {

/// From the band's centre, where 1 is its edge.
double distance_from(const Setup& band, double frequency) {
  if (!band.has_carrier()) return frequency / plain_reach(band.kmax);
  return std::abs(frequency - band.primordial.carrier) / band_half_width(band.kmax);
}

/// Row n of `from` goes to row members[n], which is widened if need be.
void place_rows(const Array& from, const std::vector<Index>& members, Index rows, Array& to) {
  if (to.shape().empty() || to.extent(1) < from.extent(1)) {
    Array wider({rows, from.extent(1)});
    for (Index n = 0; !to.empty() && n < rows; ++n) std::copy_n(&to(n, 0), to.extent(1), &wider(n, 0));
    to = std::move(wider);
  }
  for (Index n = 0; !from.empty() && n < length(members); ++n)
    std::copy_n(&from(n, 0), from.extent(1), &to(members[n], 0));
}

template <class Value>
void place(const std::vector<Value>& from, const std::vector<Index>& members, Index count, std::vector<Value>& to) {
  to.resize(count);
  for (Index n = 0; n < length(members); ++n) to[members[n]] = from[n];
}

}  // namespace

CarrierBand band_of(const ProjectedSetup& projected, const Array& gamma, const Parallelism& parallelism,
                    Reporter& reporter) {
  const auto& [setup, problem, gamma_prime, gram, inverse] = projected;
  CarrierBand band{setup, gamma, inverse.whiten(gamma_prime),
                   expected_beta(lensing_bispectrum(setup, problem), projected, parallelism, reporter),
                   remainder_forms(setup, problem, gamma)};
  band.setup.projected = {};
  return band;
}

Candidates candidates_for_probes(const CarrierBand& band, const Array& gram, const std::vector<Shape>& shapes,
                                 const std::vector<double>& frequencies) {
  std::vector<Shape> own;
  for (Index s = 0; s < length(shapes); ++s) {
    if (distance_from(band.setup, frequencies[s]) <= 1.05) own.push_back(shapes[s]);
  }
  Reporter silent;
  const Array spare =
      own.empty() ? band.gamma : multiply(band.gamma, ShapeFitter(band.setup).fit(own, silent).coefficients);
  return {transposed(PseudoInverse(gram, gram_cut).solve(band.lensing_beta)), transposed(spare)};
}

std::vector<CarrierBandForecaster::Part> CarrierBandForecaster::parts_for(const std::vector<Shape>& shapes,
                                                                          bool diagnostics, Reporter& reporter) {
  const std::vector<double> frequencies = frequencies_of(shapes, bands_.front().setup);
  std::map<Index, std::vector<Index>> by_band;
  for (Index s = 0; s < length(shapes); ++s) {
    const auto is_nearer = [&](const CarrierBand& a, const CarrierBand& b) {
      return distance_from(a.setup, frequencies[s]) < distance_from(b.setup, frequencies[s]);
    };
    by_band[std::min_element(bands_.begin(), bands_.end(), is_nearer) - bands_.begin()].push_back(s);
  }
  std::vector<Part> parts;
  for (const auto& [number, members] : by_band) {
    const CarrierBand& band = bands_[number];
    std::vector<Shape> own;
    for (const Index s : members) own.push_back(shapes[s]);
    std::optional<ShapeFitter>& fitter = fitters_[number];
    const ShapeFits fits = (fitter ? *fitter : fitter.emplace(band.setup)).fit(own, reporter);
    const Array& alpha = fits.coefficients;
    Forecast forecast =
        forecast_of_fits(own, fits, multiply(band.whitened, alpha), multiply(band.gamma, alpha), band.setup.fsky);
    if (diagnostics) add_remainders(forecast, band.forms.remainders(alpha), band.lensing_beta, band.setup.fsky);
    late_terms_[number].complete(forecast);
    if (diagnostics && !has_carrier_steps(band.setup))
      forecast.doubt_of_radii = doubt_of_radii(band.forms.radial_agreement(alpha), length(band.setup.r));
    if (diagnostics && !band.setup.has_carrier()) {
      const Array with_fewer = multiply(band.whitened, fitter->with_fewer_modes(fits));
      forecast.doubt_of_modes =
          doubt_of_modes(column_norms(multiply(band.whitened, alpha)), column_norms(with_fewer), fits.correlation);
    }
    parts.push_back({band, late_terms_[number], members, std::move(forecast)});
  }
  return parts;
}

/// The bands have no basis in common, so their shapes are compared on a sample of triples.
Array CarrierBandForecaster::sampled_correlations(const std::vector<Part>& parts, Index shapes) {
  const Region region("correlations");
  constexpr Index at_once = 1024;
  std::vector<Problem> late_sides;
  late_sides.reserve(parts.size());
  for (const Part& part : parts) late_sides.push_back(late_side_of(part.band.setup));
  const std::vector<Triple> all = sample_triples(late_sides.front().size, 32 * at_once);
  Array products({shapes, shapes});
  for (Index first = 0; first < length(all); first += at_once) {
    const std::vector<Triple> triples(all.begin() + first, all.begin() + std::min(first + at_once, length(all)));
    Array values;
    for (Index n = 0; n < length(parts); ++n) {
      place_rows(multiply(parts[n].forecast.late_coefficients, late_modes_at(late_sides[n], triples), Op::plain,
                          Op::transposed),
                 parts[n].members, shapes, values);
    }
    for (Index t = 0; t < length(triples); ++t) {
      const auto [l1, l2, l3] = triples[t].l;
      const double root = std::sqrt(triples[t].weight) / (v_factor(l1) * v_factor(l2) * v_factor(l3));
      for (Index s = 0; s < shapes; ++s) values(s, t) *= root;
    }
    multiply_add(values, values, Op::plain, Op::transposed, products);
  }
  return correlation_matrix(products);
}

/// Between shapes, the response follows from their correlation and their own.
Responses CarrierBandForecaster::joined_responses(const std::vector<Part>& parts, const Array& correlation) {
  const Index count = correlation.extent(0);
  Responses all{{}, correlation};
  Overlaps& joined = all.overlaps;
  joined.probed = joined.pair_scatter = joined.pair_errors = Array({0, count});
  const auto by_shape = {&Overlaps::data, &Overlaps::simulations, &Overlaps::lensing, &Overlaps::lensing_scatter};
  std::vector<double> own_means(count);
  for (const auto& [band, terms, members, forecast] : parts) {
    const auto [overlaps, means] = responses_of(band.measurement.value(), forecast.late_coefficients,
                                                norms_of(forecast, band.setup.fsky), band.lensing_beta, terms);
    for (const auto rows : by_shape) place_rows(transposed(overlaps.*rows), members, count, joined.*rows);
    place(overlaps.response, members, count, joined.response);
    place(overlaps.response_error, members, count, joined.response_error);
    joined.has_own_simulations = overlaps.has_own_simulations;
    for (Index n = 0; n < length(members); ++n) own_means[members[n]] = means(n, n);
  }
  for (const auto rows : by_shape) joined.*rows = transposed(joined.*rows);
  for (Index n = 0; n < all.means.size(); ++n)
    all.means.data()[n] *= std::sqrt(own_means[n / count] * own_means[n % count]);
  return all;
}

FullForecast CarrierBandForecaster::forecast(const std::vector<Shape>& shapes, bool diagnostics, Reporter& reporter) {
  const Region region("forecast");
  const Index count = length(shapes);
  const std::vector<Part> parts = parts_for(shapes, diagnostics, reporter);
  FullForecast full;
  Forecast& all = full.summary;

  for (const auto& [band, terms, members, own] : parts) {
    place(own.names, members, count, all.names);
    for (const auto column :
         {&Forecast::sigma, &Forecast::sigma_optimal, &Forecast::sigma_optimal_error, &Forecast::lensing_bias,
          &Forecast::fit_correlation, &Forecast::late_share, &Forecast::sigma_lensed, &Forecast::depth_gain,
          &Forecast::doubt_of_modes, &Forecast::doubt_of_radii})
      place(own.*column, members, count, all.*column);
    for (const auto rows : {&Forecast::primordial_coefficients, &Forecast::late_coefficients})
      place_rows(own.*rows, members, count, all.*rows);

    place(std::vector<double>(members.size(), band.setup.primordial.carrier), members, count, full.carriers);
  }

  all.fisher = all.correlation = parts.size() > 1 ? sampled_correlations(parts, count) : parts[0].forecast.correlation;
  for (Index n = 0; n < all.fisher.size(); ++n) all.fisher.data()[n] /= all.sigma[n / count] * all.sigma[n % count];
  // Correlations from a sample cannot tell apart shapes that nearly mimic each other.
  const double accuracy = parts.size() > 1 ? 0.05 : 0;
  all.sigma_marginalised = joint_fit(all.fisher, shapes, accuracy).sigma;
  full.mode_counts = {all.late_coefficients.extent(1)};
  full.sigma_by_modes = Array({count, 1}, all.sigma);
  const Setup& lowest = parts.front().band.setup;
  if (bands_.front().measurement)
    all.estimate = estimate_amplitudes(joined_responses(parts, all.correlation), all.fisher, shapes, accuracy);
  warn_of_poor_bases(all, lowest, reporter);

  return full;
}

}  // namespace modal::detail
