#include "estimator/sky/sky_checks.hpp"

#include <algorithm>
#include <cmath>

namespace modal::detail {
namespace {

double median_of(std::vector<double> values) {
  const auto middle = values.begin() + length(values) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

/// value(pixel) of some of the observed pixels.
template <class Value>
std::vector<double> observed_sample(const Mask& mask, Index pixels, const Value& value) {
  std::vector<double> sample;
  for (Index n = 0; n < pixels; n += 2 * (pixels / 400'000) + 1) {
    if (mask.empty() || mask[n]) sample.push_back(value(n));
  }
  return sample;
}

/// The amplitude of the model's EE - BB and TE in a sky, and its error.
std::pair<double, double> polarised_amplitude(const Observer& observer, const SeenSky& sky) {
  const Experiment& experiment = observer.experiment();
  const MultipoleOrder order = observer.order();
  const Index last = length(experiment.fields) - 1;
  double found = 0;
  double expected = 0;
  // Below this a mask mixes E and B by itself.
  for (Index l = observer.fsky()[polarisation] < 1 ? 30 : 2; l <= order.lmax; ++l) {
    if (!observer.has_weight(last, l)) continue;
    const double total = experiment.total.ee[l];
    const double signal = total - experiment.instruments[polarisation].deconvolved_noise(l);
    const double response = observer.response(experiment.fields[last], l);
    const bool has_t = last > 0 && observer.has_weight(0, l);
    const double of_ee = signal / (2 * total * total);
    const double of_te = has_t ? experiment.total.te[l] / (experiment.total.tt[l] * total) : 0;
    const double of_te_observed = has_t ? of_te / observer.response(experiment.fields[0], l) : 0;
    for (Index m = 0; m <= l; ++m) {
      const Index n = order(l, m);
      const std::complex<double> e = std::complex<double>(sky.filled[last * order.count() + n]) / response;
      found += (m > 0 ? 2 : 1) *
               (of_ee * (std::norm(e) - std::norm(std::complex<double>(sky.b[n]) / response)) +
                (has_t ? of_te_observed * (std::complex<double>(sky.filled[n]) * std::conj(e)).real() : 0));
    }
    expected += observer.fsky()[polarisation] * static_cast<double>(2 * l + 1) *
                (of_ee * signal + (has_t ? of_te * experiment.total.te[l] : 0));
  }
  return {found / expected, std::sqrt(2 / expected)};
}

}  // namespace

double typical_value(const Pixels& map, const Mask& mask) {
  std::vector<double> sample = observed_sample(mask, length(map), [&](Index n) { return map[n]; });
  sample.erase(std::remove_if(sample.begin(), sample.end(), [](double x) { return std::isnan(x); }), sample.end());
  return sample.empty() ? 0 : median_of(std::move(sample));
}

bool has_bright_regions(const Observer& observer, const float* map, Field field) {
  const std::vector<float>& pattern = observer.pixel_pattern(field);
  // The values are divided by the noise's pattern, or by `least` where that is lower.
  const auto has_excess = [&](float least) {
    const auto square = [&](Index n) {
      return std::pow(map[n] / (pattern.empty() ? 1 : std::max(pattern[n], least)), 2);
    };
    const std::vector<double> squares = observed_sample(observer.mask(field), observer.geometry().pixels(), square);
    if (squares.size() < 1000) return false;
    // The median of the square of a Gaussian is 0.455 of its variance.
    const double variance = median_of(squares) / 0.455;
    double excess = 0;
    for (const double value : squares) excess += value > 16 * variance ? value / variance : 0;
    return variance > 0 && excess > 0.2 * static_cast<double>(squares.size());
  };
  // The first suits a map whose deep parts the signal rules, and the second a map that is noise throughout.
  return has_excess(1) && has_excess(0.1F);
}

bool has_other_sign_of_u(const Observer& observer, const SeenSky& sky, const std::function<SeenSky()>& turned) {
  const auto [amplitude, error] = polarised_amplitude(observer, sky);
  if (!(error < 0.2 && amplitude < 0.6)) return false;
  return polarised_amplitude(observer, turned()).first - amplitude > std::max(0.35, 4 * error);
}

NoisePattern judge_noise_pattern(const Observer& observer, const WhitenedSky& sky, Index x,
                                 const Parallelism& parallelism) {
  const ObservedField& own = observer.experiment().fields[x];
  const std::vector<float>& pattern = observer.noise_pattern(own.field);
  if (pattern.empty()) return NoisePattern::plausible;
  const MultipoleOrder order = observer.order();
  WhitenedSky small(order.count());
  for (Index m = 0; m <= order.lmax; ++m) {
    for (Index l = std::max(m, own.lmax / 2); l <= own.lmax; ++l)
      small[order(l, m)] = sky[x * order.count() + order(l, m)];
  }
  std::vector<float> map(pattern.size());
  observer.transform({order.lmax, 0, 1}, true, parallelism)->synthesise(small.data(), map.data(), 0, 1, nullptr);
  const Mask& mask = observer.mask(own.field);
  const std::vector<double> noise = observed_sample(mask, length(map), [&](Index n) { return pattern[n]; });
  const std::vector<double> power = observed_sample(mask, length(map), [&](Index n) { return map[n] * map[n]; });
  std::array<double, 2> sums{};
  std::array<double, 2> counts{};
  std::array<double, 2> variances{};
  for (std::size_t n = 0; n < noise.size(); ++n) {
    const int is_loud = noise[n] > 1 ? 1 : 0;
    sums[is_loud] += power[n];
    variances[is_loud] += noise[n] * noise[n];
    ++counts[is_loud];
  }
  const double modes = std::min(
      0.75 * observer.fsky()[own.field] * static_cast<double>(own.lmax * own.lmax) / static_cast<double>(noise.size()),
      1.0);
  const double error = std::sqrt(2 / (modes * counts[0]) + 2 / (modes * counts[1]));
  const double found = std::log(sums[1] * counts[0] / (sums[0] * counts[1]));
  // Noise counts most at lmax, so this is the largest contrast that the pattern allows.
  const double fraction = observer.noise_fraction(x, own.lmax);
  const auto level = [&](int is_loud) { return 1 + fraction * (variances[is_loud] / counts[is_loud] - 1); };
  if (found > 1.15 * std::log(level(1) / level(0)) + 0.1 + 4 * error) return NoisePattern::steeper;
  return found < -0.1 - 4 * error ? NoisePattern::inverse : NoisePattern::plausible;
}

}  // namespace modal::detail
