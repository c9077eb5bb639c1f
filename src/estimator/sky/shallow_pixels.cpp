#include "estimator/sky/shallow_pixels.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace modal::detail {
namespace {

/// Depths that vary less than this about their harmonic mean are left to the filters.
constexpr double least_limit = 20;

/// Masking must raise the Fisher information of even weights by this factor.
constexpr double least_gain = 1.1;

/// It may cost the optimal filter this fraction of its information.
constexpr double most_loss = 0.03;

/// The mean noise over the signal, on a sample of the field's multipoles.
struct NoiseSample {
  double l, ratio;
};

std::vector<NoiseSample> sample_noise(const Experiment& experiment, const ObservedField& observed) {
  std::vector<NoiseSample> samples;
  for (Index l = observed.lmin; l <= observed.lmax; l += 1 + observed.lmax / 200) {
    const double signal = experiment.lensed.between(observed.field, observed.field)[l];
    samples.push_back({static_cast<double>(l), experiment.instruments[observed.field].deconvolved_noise(l) / signal});
  }
  return samples;
}

/// A model of a shape's signal: it grows as the sum of l^slope, and this many of its sides feel the noise.
struct SignalModel {
  int slope, sides;

  /// Sums the estimator's variance, for weights that suit the `assumed` variance of the noise and pixels that have the
  /// `real` one. If those are equal, that is also the Fisher information.
  double sum(const std::vector<NoiseSample>& samples, double assumed, std::optional<double> real = {}) const {
    double total = 0;
    for (const auto& [l, ratio] : samples) {
      const double weight = 1 / (1 + assumed * ratio);
      total += std::pow(l, slope) * std::pow(weight * weight * (1 + real.value_or(assumed) * ratio), sides);
    }
    return total;
  }
};

constexpr SignalModel squeezed{1, 2};
constexpr SignalModel equilateral{0, 3};

}  // namespace

DepthHistogram::DepthHistogram(const Footprint& footprint) : variance_(footprint.variance) {
  const Pixels mask = footprint.mask.empty() ? Pixels() : regraded(footprint.mask, variance_.geometry);
  const auto for_observed = [&](const auto& visit) {
    for_each_area(variance_.geometry, [&](Index n, double area) {
      if (variance_.values[n] > 0 && (mask.empty() || mask[n] >= 0.5)) visit(variance_.values[n], area);
    });
  };
  double observed = 0;
  double weights = 0;
  double sum = 0;
  for_observed([&](double variance, double area) {
    observed += area;
    weights += area / variance;
    sum += area * variance;
  });
  harmonic_mean_ = observed / weights;
  std::map<int, std::pair<double, double>> sums;
  auto last = sums.end();
  for_observed([&](double variance, double area) {
    const int level = std::ilogb(std::pow(variance / harmonic_mean_, 2));
    if (last == sums.end() || last->first != level) last = sums.try_emplace(level).first;
    last->second = {last->second.first + area, last->second.second + area * variance};
  });
  for (const auto& [level, own] : sums)
    levels_.push_back({std::exp2((level + 1) / 2.0), own.first / observed, own.second / own.first * observed / sum});
}

double DepthHistogram::noise_below(double limit) const {
  double area = 0;
  double sum = 0;
  for (const Level& level : levels_) {
    area += level.limit <= limit ? level.area : 0;
    sum += level.limit <= limit ? level.area * level.variance : 0;
  }
  return sum / area;
}

double DepthHistogram::best_limit(const Experiment& experiment, const ObservedField& observed, bool is_optimal) const {
  if (levels_.empty() || levels_.back().limit <= least_limit) return 0;
  const std::vector<NoiseSample> samples = sample_noise(experiment, observed);
  const auto over_levels = [&](double limit, const auto& term) {
    double sum = 0;
    for (const Level& level : levels_) sum += level.limit <= limit ? level.area * term(level.variance) : 0;
    return sum;
  };
  const auto with_even_weights = [&](const SignalModel& model, double limit) {
    const double mean = noise_below(limit);
    return std::pow(over_levels(limit, [&](double) { return model.sum(samples, mean); }), 2) /
           over_levels(limit, [&](double variance) { return model.sum(samples, mean, variance); });
  };
  const auto with_best_weights = [&](const SignalModel& model, double limit) {
    return over_levels(limit, [&](double variance) { return model.sum(samples, variance); });
  };
  const double all = levels_.back().limit;
  double best = 0;
  double best_gain = least_gain;
  for (Index n = 0; n + 1 < length(levels_); ++n) {
    // Any limit up to the next level's lower end masks the same pixels.
    const double limit = levels_[n + 1].limit / std::sqrt(2.0) * (1 + 1e-12);
    const auto ratio = [&](const auto& information, const SignalModel& model) {
      return information(model, limit) / information(model, all);
    };
    const double gain = std::sqrt(ratio(with_even_weights, squeezed) * ratio(with_even_weights, equilateral));
    const double kept = std::min(ratio(with_best_weights, squeezed), ratio(with_best_weights, equilateral));
    if (limit < least_limit || !(gain > best_gain) || (is_optimal && kept < 1 - most_loss)) continue;
    best = limit;
    best_gain = gain;
  }
  return best;
}

Map DepthHistogram::mask_below(double limit) const {
  Map mask = variance_;
  for (double& value : mask.values) value = value > 0 && value < limit * harmonic_mean_ ? 1 : 0;
  return mask;
}

}  // namespace modal::detail
