#include "shapes/drift.hpp"

#include <algorithm>
#include <cmath>

#include "core/random.hpp"
#include "core/timers.hpp"
#include "cosmology/carrier.hpp"
#include "numerics/linear_algebra.hpp"
#include "shapes/frequency.hpp"

namespace modal::detail {
namespace {

constexpr Index cell_count = 96;
constexpr Index rays_in_cell = 12;

/// Waves of this many radians across K lose half their squared signal in the projection.
constexpr double damping_phase = 10;

/// An envelope bends a shape too, which blurs its frequency by up to this over K.
constexpr double blur = 4;

double damping_of(double phase) { return 1 / (1 + std::pow(phase / damping_phase, 2)); }

/// Triangles with sides up to kmax, evenly in the logarithm of K from where the multipoles sum to about 20.
class Cells {
 public:
  explicit Cells(const BandBases& bases)
      : lowest_(20 / bases.cosmology().r_star),
        growth_(std::log(2.7 * bases.kmax / lowest_) / cell_count),
        centres_(centres(bases.kmax)),
        meter_(centres_, steps(), bases.cosmology()) {
    const Visibility visibility(*bases.experiment);
    for (Index n = 0; n < length(centres_[0]); ++n)
      visible_.push_back(visibility({centres_[0][n], centres_[1][n], centres_[2][n]}));
  }

  Drift drift_of(const Shape& shape) const {
    const std::vector<double> values = meter_.values_of(shape);
    Drift drift;
    double whole = 0;
    for (Index cell = 0; cell < cell_count; ++cell) {
      const Interval rays{cell * rays_in_cell, (cell + 1) * rays_in_cell};
      const double sum = sum_at(static_cast<double>(cell) + 0.5);
      const double frequency = meter_.frequency(values, rays);
      // The volume K^3 of a cell, times the weight 1 / K that the CMB gives a smooth shape.
      const double weight = sum * sum * damping_of(frequency * sum);
      double size = 0;
      double signal = 0;
      for (Index ray = rays.begin; ray < rays.end; ++ray) {
        const double square = weight * std::pow(values[3 * ray + 1], 2);
        size += square;
        signal += square * visible_[ray];
      }
      drift.cells.push_back({sum, frequency, signal, size});
      whole += signal;
    }
    for (Drift::Cell& cell : drift.cells) {
      cell.signal *= inverse_or_zero(whole);
      cell.size *= inverse_or_zero(whole);
    }
    return drift;
  }

 private:
  double sum_at(double cell) const { return lowest_ * std::exp(growth_ * cell); }

  /// Returns the meter's step on each ray. The steps are shorter at a low K, to resolve resonance up to omega = 600.
  std::vector<double> steps() const {
    std::vector<double> all;
    for (Index cell = 0; cell < cell_count; ++cell)
      all.insert(all.end(), rays_in_cell, std::min(usual_meter_step, 0.005 * sum_at(static_cast<double>(cell))));
    return all;
  }

  Sides centres(double kmax) const {
    Sides sides;
    for (Index n = 0; n < cell_count * rays_in_cell; ++n) {
      const auto [u, v, w] = even_point(n);
      const Index cell = n / rays_in_cell;
      const double sum = sum_at(static_cast<double>(cell) + u);
      // Beyond K = 2 kmax only nearly equilateral triangles are left.
      const double least = std::clamp((sum / kmax - 1) / 2 + 0.01, 0.55, 1.0);
      const std::array ratios{least + (1 - least) * v, least + (1 - least) * w, 1.0};
      for (int side = 0; side < 3; ++side) sides[side].push_back(sum * ratios[side] / (ratios[0] + ratios[1] + 1));
    }
    return sides;
  }

  double lowest_, growth_;
  Sides centres_;
  FrequencyMeter meter_;
  std::vector<double> visible_;
};

/// Whether one band holds nearly all the signal, and most of the shape up to kmax, which is what it would be fitted to.
/// The tilt alone moves a feature's frequency by a few per cent, which more polynomials take up.
bool fits_one_band(const Drift& drift, double kmax) {
  // A slow shape gets less benefit of the doubt, since the default bases are tried on it afterwards.
  const double allowed = drift.lowest() < plain_reach(kmax) ? 1.5 : blur;
  return std::any_of(drift.cells.begin(), drift.cells.end(), [&](const Drift::Cell& centre) {
    const double reach = std::max(1.2 * band_half_width(kmax), 0.04 * centre.frequency);
    double signal_outside = 0;
    double size_outside = 0;
    double size = 0;
    for (const Drift::Cell& cell : drift.cells) {
      size += cell.size;
      if (std::abs(cell.frequency - centre.frequency) <= std::max(reach, allowed / cell.sum)) continue;
      signal_outside += cell.signal;
      size_outside += cell.size;
    }
    return signal_outside <= 0.02 && size_outside <= 0.1 * size;
  });
}

}  // namespace

Visibility::Visibility(const Experiment& experiment)
    : r_star_(experiment.cosmology.r_star), fractions_(experiment.multipoles().end) {
  for (const ObservedField& observed : experiment.fields) {
    const std::vector<double>& signal = experiment.lensed.between(observed.field, observed.field);
    const std::vector<double>& total = experiment.total.between(observed.field, observed.field);
    for (Index l = observed.lmin; l <= observed.lmax; ++l)
      fractions_[l] = std::max(fractions_[l], signal[l] / total[l]);
  }
}

double Visibility::operator()(const std::array<double, 3>& k, double least) const {
  double product = 1;
  for (const double side : k) {
    const Index l = std::lround(side * r_star_);
    product *= std::clamp(l < length(fractions_) ? fractions_[l] : 0, least, 1.0);
  }
  return product;
}

double Drift::quantile(double fraction) const {
  std::vector<Cell> by_frequency = cells;
  std::sort(by_frequency.begin(), by_frequency.end(),
            [](const Cell& a, const Cell& b) { return a.frequency < b.frequency; });
  for (const Cell& cell : by_frequency) {
    if ((fraction -= cell.signal) <= 0) return cell.frequency;
  }
  return 0;
}

double Drift::lowest() const {
  const double median = quantile(0.5);
  double frequency = std::min(median, quantile(0.1));
  for (const Cell& cell : cells) {
    if (!cell.is_empty() && cell.frequency + blur / cell.sum < median) frequency = std::min(frequency, cell.frequency);
  }
  return frequency;
}

double Drift::extent(double frequency) const {
  const auto last = std::find_if(cells.rbegin(), cells.rend(),
                                 [=](const Cell& cell) { return !cell.is_empty() && cell.frequency >= frequency; });
  return last == cells.rend() ? 0 : last->sum;
}

double Drift::damping(double sum) const {
  const auto cell = std::find_if(cells.begin(), cells.end() - 1, [=](const Cell& one) { return one.sum >= sum; });
  return damping_of(cell->frequency * cell->sum);
}

std::vector<Pace> paces_of(const std::vector<Shape>& shapes, const BandBases& bases,
                           std::optional<ShapeFitter>& fitter) {
  const Region region("paces");
  const Cells cells(bases);
  const std::vector<double> frequencies = frequencies_of(shapes, bases);
  std::vector<Pace> paces(shapes.size());
  for_each_shape(shapes, [&](Index s) {
    paces[s].frequency = frequencies[s];
    if (Drift drift = cells.drift_of(shapes[s]); !fits_one_band(drift, bases.kmax)) paces[s].drift = std::move(drift);
  });
  for (Index s = 0; bases.rules().is_default && s < length(shapes); ++s) {
    const std::optional<Drift>& drift = paces[s].drift;
    if (!drift || drift->lowest() >= plain_reach(bases.kmax)) continue;
    if ((fitter ? *fitter : fitter.emplace(bases)).correlation_of(shapes[s]) >= good_fit) paces[s] = {};
  }
  return paces;
}

}  // namespace modal::detail
