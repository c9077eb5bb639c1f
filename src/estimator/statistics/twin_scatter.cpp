#include "estimator/statistics/twin_scatter.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "numerics/linear_algebra.hpp"

namespace modal::detail {

void append(TwinSamples& samples, const TwinSamples& later) {
  const Index before = std::exchange(samples.simulations, samples.simulations + later.simulations);
  const double kept = std::sqrt(static_cast<double>(before) / static_cast<double>(samples.simulations));
  std::for_each_n(samples.noise.data(), samples.noise.size(), [=](double& value) { value *= kept; });
  for (const auto& [x, y, z] : later.members) samples.members.push_back({before + x, before + y, before + z});
  for (const auto part : {&TwinSamples::seen, &TwinSamples::whole}) {
    std::vector<double> values = (samples.*part).values();
    values.insert(values.end(), (later.*part).values().begin(), (later.*part).values().end());
    samples.*part = Array({samples.count(), samples.noise.extent(1)}, std::move(values));
  }
}

double variance_of_sum(const std::vector<double>& terms, const std::vector<std::array<Index, 3>>& members) {
  // Triples that share a simulation scatter together. The others are independent, but for the mean that was taken off
  // all of them, so their mean product is minus the variance of that mean. Their sum is found by leaving out, from all
  // products, those that share one, two or three simulations.
  std::map<std::vector<Index>, std::array<double, 2>> sharing;
  for (Index n = 0; n < length(terms); ++n) {
    std::vector<std::vector<Index>> subsets(1);
    for (const Index member : std::set(members[n].begin(), members[n].end())) {
      for (Index earlier = length(subsets) - 1; earlier >= 0; --earlier) {
        subsets.push_back(subsets[earlier]);
        subsets.back().push_back(member);
      }
    }
    for (const std::vector<Index>& subset : subsets) {
      auto& [sum, count] = sharing[subset];
      sum += terms[n];
      ++count;
    }
  }
  double products = 0;
  double independent = 0;
  for (const auto& [shared, sums] : sharing) {
    const double sign = shared.size() % 2 == 0 ? 1 : -1;
    products += sign * sums[0] * sums[0];
    independent += sign * sums[1] * sums[1];
  }
  const auto count = static_cast<double>(terms.size());
  const double apart = dot(terms.data(), terms.data(), length(terms));
  return independent > 0 ? std::max(-products * count * count / independent, apart) : apart;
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
  // Among few triples, what they share is small beside their own scatter, and cannot be measured.
  const double shared = samples.count() > 8 * samples.simulations ? variance_of_sum(rests, samples.members) : 0;
  const double of_rest = std::max(shared, 2 * rest * rest / count) / std::pow(2 * variance, 2);
  const double explained = 1 - rest / variance;
  const double of_slope = std::pow(explained * weight * known.model_error, 2) +
                          std::pow(1 - weight, 2) * explained * of_fit * known.variance / variance;
  const double of_response = std::max(explained * weight, 1 - explained * weight) * known.response_error;
  return {variance, std::sqrt(of_rest + of_slope + of_response * of_response)};
}

}  // namespace modal::detail
