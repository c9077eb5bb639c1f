#include "estimator/filter/filter_model.hpp"

#include <algorithm>
#include <cmath>
#include "estimator/sky/simulation.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

/// The signal at lmax may be this many times the noise. What lies above lmax is in the maps but not in the model, so a
/// pixel that seems quieter than that is not.
constexpr double most_signal = 30;

/// Beyond this ratio at lmax, what lies above is better cut off first.
constexpr double strong_signal = 3;

/// Returns the covariance of the signal between the observed fields, at each multipole.
ByMultipole signal_covariance(const Observer& observer) {
  const std::vector<ObservedField>& fields = observer.experiment().fields;
  ByMultipole root({length(fields), length(fields), observer.order().lmax + 1});
  for (Index x = 0; x < length(fields); ++x) {
    const std::vector<DrawnPart> parts = FieldRecipe(observer, fields[x]).signal;
    for (Index n = 0; n < length(parts); ++n)
      std::copy(parts[n].amplitudes.begin(), parts[n].amplitudes.end(), &root(x, x - n, 0));
  }
  return product(root, transposes(root));
}

/// A noise curve as a white level, an excess over it at low l, and a rise at high l.
struct NoiseCurveParts {
  NoiseCurveParts(const Instrument& instrument, const ObservedField& observed, const double* signal, Index multipoles)
      : excess(multipoles), flattening(multipoles) {
    const auto noise = instrument.noise.begin();
    const Index lowest_at = std::min_element(noise + observed.lmin, noise + observed.lmax + 1) - noise;
    level = noise[lowest_at];
    rises = *std::max_element(noise + lowest_at, noise + observed.lmax + 1) > 1.1 * level;
    for (Index l = 0; l <= observed.lmax; ++l) {
      const double own = noise[std::max(l, observed.lmin)];
      if (l >= 2 && l < lowest_at) excess[l] = std::min(own - level, 1e4 * (signal[l] + level));
      flattening[l] = rises && l > lowest_at && level > 0 ? std::sqrt(level / own) : 1;
    }
  }

  double level;
  bool rises;
  std::vector<double> excess;      ///< counts as signal, which a mask then hides as it should
  std::vector<double> flattening;  ///< on the maps' multipoles, which makes the rest white
};

/// Fills in the weights. Returns the arithmetic and the geometric mean of the variance.
std::pair<double, double> weigh_pixels(const Observer& observer, Field field, double level, double least,
                                       std::vector<float>& weights) {
  const Mask& mask = observer.mask(field);
  const std::vector<float>& pattern = observer.noise_pattern(field);
  weights.resize(observer.geometry().pixels());
  const double unit = std::max(level, least);
  double observed = 0;
  double sum = 0;
  double logarithms = 0;
  for_each_area(observer.geometry(), [&](Index n, double area) {
    if (!mask.empty() && !mask[n]) return;
    const auto variance =
        static_cast<float>(std::max(level * (pattern.empty() ? 1 : pattern[n] * pattern[n]), least) / unit);
    weights[n] = 1 / variance;
    observed += area;
    sum += area * variance;
    logarithms += area * std::log(variance);
  });
  const auto usual = static_cast<float>(std::exp(logarithms / observed));
  for (float& weight : weights) weight *= usual;
  return {unit * sum / observed, unit * usual};
}

/// The lower triangular root. A field with next to no signal has none.
ByMultipole lower_root(ByMultipole matrices) {
  const auto root = [](double square) { return square > 1e-12 ? std::sqrt(square) : 0; };
  for (Index l = 0; l < matrices.extent(2); ++l) {
    matrices(0, 0, l) = root(matrices(0, 0, l));
    if (matrices.extent(0) == 1) continue;
    const double shared = std::exchange(matrices(0, 1, l), 0) * inverse_or_zero(matrices(0, 0, l));
    matrices(1, 1, l) = root(matrices(1, 1, l) - shared * shared);
    matrices(1, 0, l) = matrices(1, 1, l) > 0 ? shared : 0;
  }
  return matrices;
}

ByMultipole inverse_of_lower(ByMultipole matrices) {
  for (Index l = 0; l < matrices.extent(2); ++l) {
    for (Index x = 0; x < matrices.extent(0); ++x) matrices(x, x, l) = inverse_or_zero(matrices(x, x, l));
    if (matrices.extent(0) > 1) matrices(1, 0, l) *= -matrices(0, 0, l) * matrices(1, 1, l);
  }
  return matrices;
}

/// The whitened sky from C^-1 a: W C, for the covariance of the tables with the noise that the model has added.
ByMultipole whitened_covariance(const Observer& observer, const ByMultipole& added) {
  const Experiment& experiment = observer.experiment();
  ByMultipole whitening(added.shape());
  ByMultipole covariance = added;
  const Index count = length(experiment.fields);
  for (Index n = 0; n < count * count; ++n) {
    const Index x = n / count;
    const Index y = n % count;
    for (Index l = 0; l < added.extent(2); ++l) {
      if (!observer.has_weight(x, l) || !observer.has_weight(y, l)) continue;
      whitening(x, y, l) = observer.uncorrelated().mix(x, y, l) / std::sqrt(observer.uncorrelated().variance(x, l));
      covariance(x, y, l) += experiment.total.between(experiment.fields[x].field, experiment.fields[y].field)[l];
    }
  }
  return product(whitening, covariance);
}

}  // namespace

ByMultipole product(const ByMultipole& a, const ByMultipole& b) {
  ByMultipole result(a.shape());
  const Index count = a.extent(0);
  for (Index n = 0; n < count * count * count; ++n) {
    const auto [x, y, z] = std::array{n % count, n / count % count, n / (count * count)};
    for (Index l = 0; l < a.extent(2); ++l) result(x, y, l) += a(x, z, l) * b(z, y, l);
  }
  return result;
}

ByMultipole transposes(const ByMultipole& matrices) {
  ByMultipole result = matrices;
  if (result.extent(0) > 1) std::swap_ranges(&result(0, 1, 0), &result(1, 0, 0), &result(1, 0, 0));
  return result;
}

ByMultipole unexplained_fraction(const ByMultipole& signal) {
  ByMultipole sum = product(transposes(signal), signal);
  for (Index x = 0; x < sum.extent(0); ++x)
    std::for_each_n(&sum(x, x, 0), sum.extent(2), [](double& value) { ++value; });
  const ByMultipole inverse = inverse_of_lower(lower_root(sum));
  return product(transposes(inverse), inverse);
}

FilterModel::FilterModel(const Observer& observer) {
  const Experiment& experiment = observer.experiment();
  const Index count = length(experiment.fields);
  const Index multipoles = observer.order().lmax + 1;
  ByMultipole covariance = signal_covariance(observer);
  gains = ByMultipole(covariance.shape());
  ByMultipole responses(gains.shape());
  ByMultipole added(gains.shape());
  for (Index x = 0; x < count; ++x) {
    const ObservedField& observed = experiment.fields[x];
    double* own = &covariance(x, x, 0);
    const NoiseCurveParts noise(experiment.instruments[observed.field], observed, own, multipoles);
    const double last = own[observed.lmax] * std::pow(noise.flattening[observed.lmax], 2);
    Pixelwise& pixels = fields.emplace_back();
    const auto [mean, usual] = weigh_pixels(observer, observed.field, noise.level, last / most_signal, pixels.weights);
    pixels.takes_pixels = !noise.rises && last < strong_signal * usual;
    // A large variance leaves the monopole and dipole free, and a multipole that only the other field may use.
    if (observed.field == temperature) own[0] = own[1] = 900 * own[2];
    for (Index l = 0; l <= observed.lmax; ++l) {
      own[l] =
          own[l] * (!observer.has_weight(x, l) && observer.has_weight(count - 1 - x, l) ? 30 : 1) + noise.excess[l];
      gains(x, x, l) = noise.flattening[l] / std::sqrt(usual);
      if (!observer.has_weight(x, l)) continue;
      responses(x, x, l) = gains(x, x, l) * observer.response(observed, l);
      added(x, x, l) =
          (mean - noise.level) * std::pow(inverse_or_zero(noise.flattening[l] * observer.response(observed, l)), 2);
      // The filter takes the noise of a CAR map as white, though removing the window has raised it.
      const Instrument& instrument = experiment.instruments[observed.field];
      if (observer.map_window())
        added(x, x, l) -= instrument.deconvolved_noise(l) * (1 - std::pow(instrument.window_at(l), 2));
    }
  }
  signal = lower_root(product(gains, product(covariance, gains)));
  output = product(whitened_covariance(observer, added), product(responses, transposes(inverse_of_lower(signal))));
}

}  // namespace modal::detail
