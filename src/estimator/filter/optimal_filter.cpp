#include "estimator/filter/optimal_filter.hpp"

#include <algorithm>
#include <cmath>
#include "core/memory.hpp"
#include "core/timers.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

/// y = kept y + factor x
void combine(double kept, WhitenedSky& y, double factor, const WhitenedSky& x) {
  for_pieces_on_host("Modal::Filter::combine", length(y), [&](Interval piece) {
    for (Index n = piece.begin; n < piece.end; ++n)
      y[n] = static_cast<float>(kept) * y[n] + static_cast<float>(factor) * x[n];
  });
}

/// to_lm += factors_l from_lm
void add_filtered(const double* factors, const std::complex<float>* from, std::complex<float>* to,
                  MultipoleOrder order) {
  if (std::all_of(factors, factors + order.lmax + 1, [](double factor) { return factor == 0; })) return;
  const std::vector<float> rounded(factors, factors + order.lmax + 1);
  for_each_if_large("Modal::Filter::mix", order.lmax + 1, order.count(), [&](Index m) {
    const Index first = order(m, m) - m;
    for (Index l = m; l <= order.lmax; ++l) to[first + l] += rounded[l] * (m > 0 ? from[first + l] : from[l].real());
  });
}

/// The geometric mean of B^2 l^power over these multipoles, each octave alike, where B^2 is above the noise.
double typical_signal(const double* root, Interval multipoles, int power) {
  double weights = 0;
  double logarithms = 0;
  for (Index l = multipoles.begin; l < multipoles.end; ++l) {
    const double signal = root[l] * root[l];
    if (signal == 0) continue;
    const double weight = std::pow(signal / (1 + signal), 2) / static_cast<double>(l);
    weights += weight;
    logarithms += weight * std::log(signal * std::pow(static_cast<double>(l) + 0.5, power));
  }
  return weights > 0 ? std::exp(logarithms / weights) : 1;
}

/// The sum of |a_lm|^2 / l^2, in which every octave counts alike, as it does for a squeezed shape.
double square_by_octaves(const WhitenedSky& sky, MultipoleOrder order) {
  const Index highest = std::min<Index>(order.lmax, 256);
  double sum = 0;
  for (Index first = 0; first < length(sky); first += order.count()) {
    for (Index l = 2; l <= highest; ++l) {
      for (Index m = 0; m <= l; ++m) sum += std::norm(sky[first + order(l, m)]) / static_cast<double>(l * l);
    }
  }
  return sum;
}

}  // namespace

OptimalFilter::OptimalFilter(Observer& observer, const FilterModel& model, Index size, const Parallelism& parallelism)
    : observer_(observer),
      model_(model),
      order_(observer.order()),
      unexplained_(unexplained_fraction(model.signal)),
      twice_unexplained_(product(unexplained_, unexplained_)),
      explaining_(product(model.signal, unexplained_)) {
  for (const ObservedField& observed : observer.experiment().fields) {
    const PixelTransform::Size shape{order_.lmax, observed.field == polarisation ? 2 : 0, size};
    transforms_.push_back(observer.transform(shape, false, parallelism));
    hidden_.push_back(hidden_signal(length(hidden_)));
    variances_.push_back(local_variances(length(variances_)));
  }
  maps_ = large_vector<float>(transforms_.back()->size().maps() * observer.geometry().pixels());
  multipoles_ = large_vector<std::complex<float>>(size * order_.count());
}

/// T's spectrum falls throughout. E's falls beyond the peak of reionisation, and is then nearly flat. Too low a guess
/// would hide the error of the masked modes from the test of convergence.
OptimalFilter::HiddenSignal OptimalFilter::hidden_signal(Index x) const {
  const double* root = &model_.signal(x, x, 0);
  if (observer_.experiment().fields[x].field == temperature) return {typical_signal(root, {2, order_.lmax + 1}, 2), 1};
  const Index bend = std::min<Index>(16, order_.lmax);
  return {typical_signal(root, {2, bend}, 2), 1 + typical_signal(root, {bend, order_.lmax + 1}, 0)};
}

/// Where the noise is very high, the signal's own variance is the bound. A masked pixel has the factor on its source.
std::vector<float> OptimalFilter::local_variances(Index x) const {
  constexpr float most = 16;
  std::vector<float> variances = model_.fields[x].weights;
  for (const RingPair& ring : observer_.quadrature().rings) {
    const auto masked = static_cast<float>(hidden_[x].over_l_squared * ring.weight);
    for (const Index first : {ring.north, ring.south}) {
      if (first >= 0)
        std::for_each_n(&variances[first], ring.points, [=](float& w) { w = w > 0 ? std::min(1 / w, most) : masked; });
    }
  }
  return variances;
}

void OptimalFilter::add_mixed(const ByMultipole& matrices, const WhitenedSky& from, WhitenedSky& to) const {
  for (Index x = 0; x < matrices.extent(0); ++x) {
    for (Index y = 0; y < matrices.extent(0); ++y)
      add_filtered(&matrices(x, y, 0), &from[y * order_.count()], &to[x * order_.count()], order_);
  }
}

void OptimalFilter::add_through_maps(Index x, PixelStep step, const ByMultipole& in, const ByMultipole& out,
                                     const Skies& from, Skies& to) {
  const Index count = order_.count();
  std::fill(multipoles_.begin(), multipoles_.end(), 0);
  for (Index n = 0; n < length(from); ++n) {
    for (Index y = 0; y < in.extent(1); ++y)
      add_filtered(&in(x, y, 0), &from[n][y * count], &multipoles_[n * count], order_);
  }
  const bool weighs = step == PixelStep::weigh;
  const float* factors = (weighs ? model_.fields[x].weights : variances_[x]).data();
  {
    const Region region("synthesis");
    transforms_[x]->synthesise(multipoles_.data(), maps_.data(), 0, 1, factors);
  }
  const Field field = observer_.experiment().fields[x].field;
  if (!weighs)
    observer_.spread_in_mask(maps_.data(), length(from) * (field == temperature ? 1 : 2), field,
                             static_cast<float>(hidden_[x].flat), factors);
  const Region region("analysis");
  transforms_[x]->analyse(maps_.data(), multipoles_.data(), nullptr);
  for (Index n = 0; n < length(from); ++n) {
    for (Index y = 0; y < out.extent(1); ++y)
      add_filtered(&out(x, y, 0), &multipoles_[n * count], &to[n][y * count], order_);
  }
}

OptimalFilter::Skies OptimalFilter::zeros(Index count) const {
  Skies skies(count);
  for (WhitenedSky& sky : skies) sky = large_vector<std::complex<float>>(length(transforms_) * order_.count());
  return skies;
}

OptimalFilter::Skies OptimalFilter::right_sides(std::vector<SeenSky>& skies) {
  Skies sides = zeros(length(skies));
  Skies filled;
  for (SeenSky& sky : skies) filled.push_back(std::move(sky.filled));
  const ByMultipole scaled_signal = product(model_.gains, model_.signal);
  for (Index x = 0; x < length(transforms_); ++x) {
    if (!model_.fields[x].takes_pixels) {
      add_through_maps(x, PixelStep::weigh, model_.gains, model_.signal, filled, sides);
      continue;
    }
    for (Index n = 0; n < length(skies); ++n) {
      for (Index y = 0; y <= x; ++y)
        add_filtered(&scaled_signal(x, y, 0), &skies[n].weighted[x * order_.count()], &sides[n][y * order_.count()],
                     order_);
    }
  }
  for (Index n = 0; n < length(skies); ++n) skies[n] = {std::move(filled[n]), {}};
  return sides;
}

void OptimalFilter::apply_system(const Skies& from, Skies& to) {
  to = from;
  for (Index x = 0; x < length(transforms_); ++x)
    add_through_maps(x, PixelStep::weigh, model_.signal, model_.signal, from, to);
}

void OptimalFilter::precondition(const Skies& from, Skies& to) {
  for (Index n = 0; n < length(from); ++n) {
    std::fill(to[n].begin(), to[n].end(), 0);
    add_mixed(twice_unexplained_, from[n], to[n]);
  }
  for (Index x = 0; x < length(transforms_); ++x)
    add_through_maps(x, PixelStep::spread, explaining_, explaining_, from, to);
}

std::vector<WhitenedSky> OptimalFilter::operator()(std::vector<SeenSky> skies, FilterRecord& record,
                                                   const std::function<void(double)>& report) {
  const Region region("filter");
  const Index count = length(skies);
  Skies residuals = right_sides(skies);
  // The start is the Wiener filter of the filled sky.
  Skies z = zeros(count);
  for (Index n = 0; n < count; ++n) add_mixed(product(transposes(explaining_), model_.gains), skies[n].filled, z[n]);
  skies.clear();
  Skies work;
  apply_system(z, work);
  for (Index n = 0; n < count; ++n) combine(1, residuals[n], -1, work[n]);

  Skies directions = zeros(count);
  std::vector<double> energies(count);
  std::vector<double> misses(count, 1);

  const auto is_open = [&](Index n) { return misses[n] > tolerance; };
  for (int iteration = 0;; ++iteration) {
    precondition(residuals, work);
    for (Index n = 0; n < count; ++n) {
      if (!is_open(n)) continue;
      const double earlier = std::exchange(energies[n], inner_product(residuals[n], work[n], order_));
      misses[n] = std::sqrt(std::abs(energies[n]) * inverse_or_zero(inner_product(z[n], z[n], order_)));
      // The lowest multipoles are too few to show in that. They may miss by ten times more.
      misses[n] = std::max(misses[n], 0.1 * std::sqrt(square_by_octaves(work[n], order_) *
                                                      inverse_or_zero(square_by_octaves(z[n], order_))));
      combine(energies[n] * inverse_or_zero(earlier), directions[n], 1, work[n]);
    }
    const double worst = *std::max_element(misses.begin(), misses.end());
    if (worst <= tolerance || iteration == most_iterations) {
      record = {std::max(record.iterations, iteration), std::max(record.residual, worst)};
      break;
    }
    report(std::clamp(std::log(worst) / std::log(tolerance), 0.0, 0.99));
    apply_system(directions, work);
    for (Index n = 0; n < count; ++n) {
      const double step = is_open(n) ? energies[n] / inner_product(directions[n], work[n], order_) : 0;
      combine(1, z[n], step, directions[n]);
      combine(1, residuals[n], -step, work[n]);
    }
  }
  for (Index n = 0; n < count; ++n) {
    // Where the noise dominates, the output magnifies z, and one more plain step finishes it.
    add_mixed(twice_unexplained_, residuals[n], z[n]);
    std::fill(work[n].begin(), work[n].end(), 0);
    add_mixed(model_.output, z[n], work[n]);
  }
  return work;
}

}  // namespace modal::detail
