#include "estimator/statistics/amplitudes.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "numerics/linear_algebra.hpp"
#include "numerics/pseudo_inverse.hpp"

namespace modal::detail {
namespace {

/// The parts of the overlaps that are linear in the shapes' coefficients.
std::vector<Array*> linear_parts(Overlaps& overlaps) {
  std::vector<Array*> parts{&overlaps.data,   &overlaps.simulations,  &overlaps.templates,  &overlaps.lensing_scatter,
                            &overlaps.probed, &overlaps.pair_scatter, &overlaps.pair_errors};
  for (const auto part : twin_arrays) {
    if (overlaps.twins.count() > 0) parts.push_back(&(overlaps.twins.*part));
  }
  return parts;
}

/// The samples' columns less their means, over the root of their degrees of freedom.
Array deviations(Array samples) {
  const auto count = static_cast<double>(samples.extent(0));
  std::vector<double> mean(samples.extent(1));
  for (Index n = 0; n < samples.extent(0); ++n) add_multiple(1 / count, &samples(n, 0), mean.data(), length(mean));
  for (Index n = 0; n < samples.extent(0); ++n) add_multiple(-1, mean.data(), &samples(n, 0), length(mean));
  std::for_each_n(samples.data(), samples.size(), [&](double& value) { value /= std::sqrt(count - 1); });
  return samples;
}

struct ErrorBars {
  std::vector<double> sigma, error;  ///< `error` is the uncertainty of sigma itself, with that of the response
  std::vector<double> noise;         ///< the part of sigma that is the linear term's own noise
};

/// The scatter of a few simulations may be anything. So the expected sigma counts as the simulations that they lack of
/// `few_simulations`, unless the measured one is too high for that. Both sigma and its error are changed in place.
void lean_on_forecast(double expected, Index simulations, double& sigma, double& error) {
  if (simulations >= few_simulations || !std::isfinite(expected)) return;
  const auto lacking = static_cast<double>(few_simulations - simulations);
  // A few pairs understate their own error, so they count as at most three times their simulations.
  const double own =
      std::min(std::pow(sigma * inverse_or_zero(error), 2) / 2, 3 * static_cast<double>(simulations - 1));
  const double least = own > 0 ? sigma / (1 + 3 / std::sqrt(2 * own)) : 0;
  sigma = std::max(std::sqrt((own * sigma * sigma + lacking * expected * expected) / (own + lacking)), least);
  error = sigma / std::sqrt(2 * (own + lacking));
}

/// The pairs give the variance along the probes, and the simulations' plain scatter the rest. A user's simulations may
/// hold more than Gaussian skies do, which only that scatter shows; it is taken to hold their lensing. `widening` is
/// the expected sigma over the forecast's.
ErrorBars plain_error_bars(const Overlaps& overlaps, const std::vector<double>& forecast,
                           const std::vector<double>& widening) {
  const std::vector<double> lensing = column_norms(overlaps.lensing_scatter);
  ErrorBars bars{forecast, std::vector<double>(forecast.size()), std::vector<double>(forecast.size())};
  const Index simulations = overlaps.simulations.extent(0);
  if (simulations < 2) {
    for (Index s = 0; s < length(forecast); ++s) bars.sigma[s] = std::hypot(forecast[s], lensing[s]);
    return bars;
  }
  const Array all = deviations(overlaps.simulations);
  const Array probed = overlaps.probed.empty() ? Array(all.shape()) : deviations(overlaps.probed);
  Array rest = all;
  add_multiple(-1, probed.data(), rest.data(), rest.size());
  const auto [of_all, of_probed, of_rest] = std::array{column_norms(all), column_norms(probed), column_norms(rest)};
  const auto [of_pairs, pair_errors] =
      std::array{column_norms(overlaps.pair_scatter), column_norms(overlaps.pair_errors)};
  const double noise = 1 / std::sqrt(2 * static_cast<double>(simulations - 1));
  for (Index s = 0; s < length(forecast); ++s) {
    const double crossed = of_all[s] * of_all[s] - of_probed[s] * of_probed[s] - of_rest[s] * of_rest[s];
    const double correlation = std::clamp(crossed * inverse_or_zero(2 * of_probed[s] * of_rest[s]), -0.5, 0.5);
    const double paired = of_pairs[s] * of_pairs[s];
    const double variance = paired + of_rest[s] * (of_rest[s] + 2 * correlation * of_pairs[s]);
    const double lacking = overlaps.has_own_simulations ? paired / variance : 1;
    bars.sigma[s] = std::sqrt(variance + lacking * lensing[s] * lensing[s]);
    bars.error[s] =
        std::hypot(of_pairs[s] * pair_errors[s], noise * of_rest[s] * std::sqrt(of_rest[s] * of_rest[s] + 2 * paired)) /
        bars.sigma[s];
    lean_on_forecast(std::hypot(widening[s] * forecast[s], lensing[s]), simulations, bars.sigma[s], bars.error[s]);
    if (overlaps.has_own_simulations && of_all[s] > bars.sigma[s] * (1 + 3 * noise)) {
      bars.sigma[s] = of_all[s];
      bars.error[s] = noise * of_all[s];
    }
    bars.noise[s] = bars.sigma[s] * std::sqrt(3 / static_cast<double>(simulations + 3));
  }
  return bars;
}

/// Each column of the overlaps is the sum of the shapes' own statistics with one row of `mixing`.
ErrorBars twinned_error_bars(const Overlaps& overlaps, const Responses& responses, const Array& mixing,
                             const std::vector<double>& forecast, const std::vector<double>& widening) {
  const Index count = length(forecast);
  const std::vector<double> lensing = column_norms(overlaps.lensing_scatter);
  const Array norms = multiply(mixing, responses.norms);
  const Array means = multiply(mixing, responses.means);
  ErrorBars bars{forecast, forecast, column_norms(overlaps.twins.noise)};
  for (Index s = 0; s < count; ++s) {
    const TwinMoments known{6 * dot(&norms(s, 0), &mixing(s, 0), count),
                            6 * dot(&means(s, 0), &mixing(s, 0), count) * overlaps.likeness.value[s],
                            overlaps.response_error[s] / overlaps.response[s], overlaps.likeness.error[s]};
    const Scatter scatter = regress_on_twins(overlaps.twins, s, known);
    double sigma = std::sqrt(scatter.variance);
    double error = sigma * scatter.error;
    lean_on_forecast(widening[s] * forecast[s], overlaps.twins.count(), sigma, error);
    const double of_noise = std::pow(bars.noise[s], 2) / std::sqrt(static_cast<double>(overlaps.twins.noise.extent(0)));
    bars.sigma[s] = std::hypot(sigma, bars.noise[s], lensing[s]);
    bars.error[s] = std::hypot(sigma * error, of_noise) / bars.sigma[s];
  }
  return bars;
}

ErrorBars error_bars_of(const Overlaps& overlaps, const Responses& responses, const Array& mixing,
                        const std::vector<double>& forecast, const std::vector<double>& widening) {
  if (overlaps.twins.count() > 0) return twinned_error_bars(overlaps, responses, mixing, forecast, widening);
  ErrorBars bars = plain_error_bars(overlaps, forecast, widening);
  for (Index s = 0; s < length(forecast); ++s) {
    if (overlaps.response_error[s] > 0)
      bars.error[s] = std::hypot(bars.error[s], bars.sigma[s] * overlaps.response_error[s] / overlaps.response[s]);
  }
  return bars;
}

Overlaps mixed(Overlaps overlaps, const Array& mixing) {
  for (Array* part : linear_parts(overlaps)) *part = multiply(*part, mixing, Op::plain, Op::transposed);
  return overlaps;
}

}  // namespace

Amplitudes fit_amplitudes(const Responses& responses, const Array& means, const Array& fisher, const JointFit& joint) {
  const Index count = fisher.extent(0);
  Overlaps alone = responses.overlaps;
  for (Array* part : linear_parts(alone)) {
    for (Index n = 0; n < part->size(); ++n) part->data()[n] /= means(n % count, n % count);
  }
  const Overlaps together = mixed(alone, joint.weights);
  Array each(fisher.shape());
  for (Index s = 0; s < count; ++s) each(s, s) = 1 / means(s, s);
  std::vector<double> widening(count);
  for (Index s = 0; s < count; ++s)
    widening[s] = std::sqrt(6 * alone.expected_scatter[s] * fisher(s, s) / responses.means(s, s));
  const ErrorBars bars = error_bars_of(alone, responses, each, unit_diagonal_scales(fisher), widening);
  std::vector<double> joint_sigma =
      error_bars_of(together, responses, multiply(joint.weights, each), joint.sigma, widening).sigma;
  for (double& sigma : joint_sigma) {
    if (std::isnan(sigma)) sigma = std::numeric_limits<double>::infinity();
  }
  const auto lensing_of = [=](const Overlaps& own) {
    return std::vector(own.templates.data(), own.templates.data() + count);
  };
  return {{alone.data, bars.sigma, lensing_of(alone), together.data, joint_sigma, lensing_of(together),
           alone.simulations, bars.error, alone.response, alone.response_error, bars.noise},
          alone.templates,
          together.templates};
}

Estimate estimate_amplitudes(const Responses& responses, const Array& fisher, const std::vector<Shape>& shapes) {
  return fit_amplitudes(responses, responses.means, fisher, joint_fit(fisher, shapes, &responses.means)).estimate;
}

}  // namespace modal::detail
