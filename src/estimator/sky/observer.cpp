#include "estimator/sky/observer.hpp"

#include <algorithm>
#include <cmath>

#include "core/backend.hpp"
#include "core/memory.hpp"
#include "core/refuse.hpp"
#include "core/timers.hpp"
#include "harmonics/healpix.hpp"
#include "harmonics/lowest_multipoles.hpp"

namespace modal::detail {
namespace {

/// A coarser pixel counts as observed if nine tenths of it are.
Mask mask_at(const Map& mask, const Geometry& geometry) {
  const Pixels fractions = regraded(mask, geometry);
  Mask observed(fractions.size());
  for (std::size_t n = 0; n < fractions.size(); ++n) observed[n] = fractions[n] > 0.9;
  return observed;
}

std::vector<float> pattern_at(const Map& variance, const Mask& mask, const Geometry& geometry) {
  const Pixels own = regraded(variance, geometry);
  double sum = 0;
  double count = 0;
  for_each_area(geometry, [&](Index n, double area) {
    if (!mask.empty() && !mask[n]) return;
    sum += area * own[n];
    count += area;
  });
  std::vector<float> pattern(own.size());
  for (std::size_t n = 0; n < own.size(); ++n) pattern[n] = static_cast<float>(std::sqrt(own[n] * count / sum));
  return pattern;
}

double observed_fraction(const Mask& mask, const Geometry& geometry) {
  double area = 0;
  Index seen = 0;
  for (const Ring& ring : rings_of(geometry)) {
    const Index count = std::count(mask.begin() + ring.pixels.begin, mask.begin() + ring.pixels.end, true);
    area += ring.area * static_cast<double>(count);
    seen += count;
  }
  return seen == length(mask) ? 1 : area / (4 * pi);
}

}  // namespace

Observer::Observer(const Experiment& experiment, const PerField<Footprint>& footprints, const Geometry& geometry,
                   bool has_pixel_window)
    : experiment_(experiment),
      order_{experiment.lmax()},
      uncorrelated_(decorrelate(experiment.total, experiment.fields)),
      geometry_(geometry),
      has_pixel_window_(has_pixel_window && !geometry.empty()) {
  const Region region("footprint");
  windows_.fill(std::vector<double>(order_.lmax + 1, 1));
  if (geometry.empty()) return;
  quadrature_ = ring_quadrature(geometry, order_.lmax);
  if (has_pixel_window && geometry.is_car()) map_window_.emplace(geometry.car, order_.lmax);
  if (has_pixel_window) windows_ = isotropic_windows(geometry, order_.lmax);
  Mask of_both(geometry.pixels(), true);
  for (const ObservedField& observed : experiment.fields) take_footprint(footprints[observed.field], observed, of_both);
}

void Observer::take_footprint(const Footprint& footprint, const ObservedField& observed, Mask& of_both) {
  const Field field = observed.field;
  Mask& mask = masks_[field];
  if (!footprint.mask.empty()) mask = mask_at(footprint.mask, geometry_);
  for (std::size_t n = 0; n < mask.size(); ++n) of_both[n] = of_both[n] && mask[n];
  fsky_[field] = observed_fraction(of_both, geometry_);
  if (fsky_[field] == 0) refuse("experiment.{}.mask leaves no pixel at {}", letter(field), geometry_.describe());
  const bool is_shared = field == polarisation && mask == masks_[temperature];
  if (!mask.empty())
    inpainters_[field] = is_shared ? inpainters_[temperature] : std::make_shared<Inpainter>(mask, geometry_);

  std::vector<float>& pattern = patterns_[field];
  if (!footprint.variance.empty()) pattern = pattern_at(footprint.variance, mask, geometry_);
  // Noise has no pixel window, so it must join the maps after that.
  if (pattern.empty() && map_window_ && experiment_.instruments[field].noise[observed.lmin] > 0)
    pattern.assign(geometry_.pixels(), 1);
  if (pattern.empty() || !geometry_.is_car()) return;
  pixel_patterns_[field] = pattern;
  const double usual = pixel_area();
  for_each_area(geometry_, [&](Index n, double area) {
    pixel_patterns_[field][n] *= static_cast<float>(std::sqrt(usual / area));
  });
}

std::unique_ptr<PixelTransform> Observer::transform(const PixelTransform::Size& size, bool is_lone,
                                                    const Parallelism& parallelism) const {
  if (is_lone && !geometry_.is_car()) return healpix_transform(quadrature_.rings, size.lmax, size.spin);
  if (!grid_) grid_ = make_grid(quadrature_.rings);
  return ring_transform(grid_, size, parallelism);
}

double Observer::pixel_area() const {
  return geometry_.is_car() ? 2 * pi * geometry_.car.step / static_cast<double>(geometry_.car.points)
                            : 4 * pi / static_cast<double>(geometry_.pixels());
}

bool Observer::has_footprint() const {
  return std::any_of(experiment_.fields.begin(), experiment_.fields.end(), [&](const ObservedField& observed) {
    return !masks_[observed.field].empty() || !patterns_[observed.field].empty();
  });
}

double Observer::response(const ObservedField& observed, Index l) const {
  if (l > observed.lmax) return 0;
  const double beam = experiment_.instruments[observed.field].beam[std::max(l, observed.lmin)];
  return map_window_ ? beam : beam * windows_[observed.field][l];
}

void Observer::clean(float* maps, Index count, Field field, const Mask& own) {
  const Region region("fill");
  if (field == temperature) remove_monopole_and_dipole(geometry_, maps, count, own.empty() ? masks_[field] : own);
  const std::shared_ptr<Inpainter> inpainter =
      own.empty() ? inpainters_[field] : std::make_shared<Inpainter>(own, geometry_);
  if (inpainter) inpainter->fill(maps, count, geometry_.pixels());
  for (Index map = 0; map_window_ && map < count; ++map) map_window_->remove(maps + map * geometry_.pixels());
}

void Observer::take_noise(float* map, Field field) const {
  for (std::size_t n = 0; experiment_.shallow_limits[field] > 0 && n < masks_[field].size(); ++n)
    map[n] = masks_[field][n] ? map[n] : 0;
  if (map_window_) map_window_->remove(map);
}

bool Observer::has_weight(Index x, Index l) const {
  const ObservedField& own = experiment_.fields[x];
  return own.covers(l) && uncorrelated_.variance(x, l) < drowned_variance / 2 && response(own, l) > 1e-100;
}

double Observer::noise_fraction(Index f, Index l) const {
  double noise = 0;
  for (Index x = 0; x <= f; ++x) {
    if (!has_weight(x, l)) continue;
    const double mix = uncorrelated_.mix(f, x, l);
    noise += mix * mix * experiment_.instruments[experiment_.fields[x].field].deconvolved_noise(l);
  }
  return std::min(noise / uncorrelated_.variance(f, l), 1.0);
}

void Observer::add_whitened(Index x, const std::complex<float>* multipoles, WhitenedSky& whitened) const {
  for (Index f = x; f < length(experiment_.fields); ++f) {
    std::vector<double> factors(order_.lmax + 1);
    for (Index l = 0; l <= order_.lmax; ++l) {
      if (has_weight(f, l) && has_weight(x, l))
        factors[l] =
            uncorrelated_.mix(f, x, l) / (response(experiment_.fields[x], l) * std::sqrt(uncorrelated_.variance(f, l)));
    }
    for_each_on_host("Modal::Observer::whiten", order_.lmax + 1, [&](Index m) {
      for (Index l = m; l <= order_.lmax; ++l) {
        const std::complex<double> value = factors[l] * std::complex<double>(multipoles[order_(l, m)]);
        // Where a map lacks the noise that the model has, floats would become denormal.
        if (std::abs(value.real()) + std::abs(value.imag()) > 1e-10)
          whitened[f * order_.count() + order_(l, m)] += std::complex<float>(m == 0 ? value.real() : value);
      }
    });
  }
}

WhitenedSky Observer::whiten(const SeenSky& sky) const {
  WhitenedSky whitened = large_vector<std::complex<float>>(length(sky.filled));
  for (Index x = 0; x < length(experiment_.fields); ++x) add_whitened(x, &sky.filled[x * order_.count()], whitened);
  return whitened;
}

void Observer::add_coloured(Index x, const WhitenedSky& whitened, std::complex<float>* multipoles) const {
  for (Index f = 0; f <= x; ++f) {
    std::vector<double> factors(order_.lmax + 1);
    for (Index l = 0; l <= order_.lmax; ++l) {
      if (has_weight(f, l) && has_weight(x, l))
        factors[l] = (f == x ? 1 : -uncorrelated_.mix(x, f, l)) * response(experiment_.fields[x], l) *
                     std::sqrt(uncorrelated_.variance(f, l));
    }
    for_each_on_host("Modal::Observer::colour", order_.lmax + 1, [&](Index m) {
      for (Index l = m; l <= order_.lmax; ++l)
        multipoles[order_(l, m)] +=
            std::complex<float>(factors[l] * std::complex<double>(whitened[f * order_.count() + order_(l, m)]));
    });
  }
}

}  // namespace modal::detail
