#include "estimator/statistics/twin_scatter.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "numerics/linear_algebra.hpp"

namespace modal::detail {

double variance_of_sum(const std::vector<double>& terms, const std::vector<std::array<Index, 3>>& members) {
  // Triples that share a simulation scatter together. The others are independent, but for the mean that was taken off
  // all of them, so their mean product is minus the variance of that mean. Their sum is found by leaving out, from all
  // products, those that share one, two or three simulations.
  std::map<std::pair<Index, Index>, std::array<double, 2>> sharing;
  for (Index n = 0; n < length(terms); ++n) {
    const auto [x, y, z] = members[n];
    for (const auto& [a, b] : {std::pair{x, x}, {y, y}, {z, z}, {x, y}, {x, z}, {y, z}}) {
      auto& [sum, count] = sharing[std::minmax(a, b)];
      sum += terms[n];
      ++count;
    }
  }
  const auto count = static_cast<double>(terms.size());
  const double apart = dot(terms.data(), terms.data(), length(terms));
  double products = apart;
  double independent = count * (count - 1);
  for (const auto& [shared, sums] : sharing) {
    const double sign = shared.first == shared.second ? 1 : -1;
    products += sign * sums[0] * sums[0];
    independent -= sign * sums[1] * sums[1];
  }
  return independent > 0 ? std::max(products * count * count / independent, apart) : apart;
}

Scatter regress_on_twins(const TwinSamples& samples, Index column, const TwinMoments& known) {
  const auto count = static_cast<double>(samples.count());
  double squares = 0;
  double products = 0;
  for (Index n = 0; n < samples.count(); ++n) {
    squares += samples.whole(n, column) * samples.whole(n, column);
    products += samples.whole(n, column) * samples.seen(n, column);
  }
  std::vector<double> rests(samples.count());
  const auto squared_rests = [&](double slope) {
    double sum = 0;
    for (Index n = 0; n < samples.count(); ++n)
      sum += rests[n] = std::pow(samples.seen(n, column) - slope * samples.whole(n, column), 2);
    return sum;
  };
  // The slope is a weighted mean of the one that the response gives and the one that fits the samples.
  const double expected = known.covariance / known.variance;
  const double fitted = products / squares;
  const double doubt = std::hypot(known.response_error, known.model_error) * expected;
  const double of_fit = squared_rests(fitted) / ((count - 1) * squares);
  const double weight = of_fit * inverse_or_zero(of_fit + doubt * doubt);
  const double slope = weight * expected + (1 - weight) * fitted;
  const double rest = squared_rests(slope) / (count - 1 + weight);
  const double variance = slope * slope * known.variance + rest;

  for (double& square : rests) square = (square - rest) / count;
  const double of_rest =
      std::max(variance_of_sum(rests, samples.members), 2 * rest * rest / count) / std::pow(2 * variance, 2);
  const double explained = 1 - rest / variance;
  const double of_slope = std::pow(explained * weight * known.model_error, 2) +
                          std::pow(1 - weight, 2) * explained * of_fit * known.variance / variance;
  const double of_response = std::max(explained * weight, 1 - explained * weight) * known.response_error;
  return {variance, std::sqrt(of_rest + of_slope + of_response * of_response)};
}

}  // namespace modal::detail
