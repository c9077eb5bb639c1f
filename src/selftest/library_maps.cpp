#include "selftest/library_maps.hpp"

#include <algorithm>
#include <cmath>

#include "estimator/sky/draws.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {

WhitenedSky random_sky(Index fields, MultipoleOrder order, std::uint32_t number) {
  WhitenedSky sky(fields * order.count());
  for (Index f = 0; f < fields; ++f) {
    std::complex<float>* own = &sky[f * order.count()];
    for (Index m = 0; m <= order.lmax; ++m)
      Draws{1, Draws::written, number}.multipoles(static_cast<Draws::Stream>(f), m, order.lmax, own + order(m, m));
    own[order(0, 0)] = own[order(1, 0)] = own[order(1, 1)] = 0;
  }
  return sky;
}

std::vector<Pixels> library_maps(const HealpixTransform& transform, const Filters& filters, const WhitenedSky& sky) {
  const MultipoleOrder order = filters.order();
  std::vector<Pixels> maps;
  for (Index i = 0; i < filters.count(); ++i) {
    const Index f = i / filters.functions();
    Multipoles filtered(order.count());
    for (Index l = 0; l <= order.lmax; ++l) {
      for (Index m = 0; m <= l; ++m) {
        filtered[order(l, m)] =
            filters.values(f, i % filters.functions(), l) * std::complex<double>(sky[f * order.count() + order(l, m)]);
      }
    }
    maps.push_back(transform.synthesise(filtered));
  }
  return maps;
}

PixelErrors compare_with_library(const PixelTransform::Size& size, Index nside, const Parallelism& parallelism) {
  const MultipoleOrder order{size.lmax};
  const Index pixels = pixel_count(nside);
  const HealpixTransform library(nside, size.lmax);
  const PixelTransform transform(make_grid(library.rings()), size, parallelism);
  const WhitenedSky given = random_sky(size.fields(), order, 0);
  std::vector<float> maps(size.maps() * pixels);
  WhitenedSky found(given.size());
  transform.synthesise(given.data(), maps.data());
  transform.analyse(maps.data(), found.data());

  const auto field = [&](const WhitenedSky& sky, Index n) {
    return n < size.fields() ? Multipoles(&sky[n * order.count()], &sky[n * order.count()] + order.count())
                             : Multipoles(order.count());
  };
  PixelErrors errors;
  const auto compare_map = [&](const Pixels& expected, Index map) {
    const double rms = std::sqrt(dot(expected.data(), expected.data(), pixels) / static_cast<double>(pixels));
    for (Index n = 0; n < pixels; ++n)
      errors.synthesis = worse(errors.synthesis, std::abs(maps[map * pixels + n] - expected[n]) / rms);
  };
  const auto compare_field = [&](const Multipoles& expected, Index n) {
    const Multipoles own = field(found, n);
    double error = 0;
    double norm = 0;
    for (Index at = 0; at < order.count(); ++at) {
      error += std::norm(own[at] - expected[at]);
      norm += std::norm(expected[at]);
    }
    errors.analysis = worse(errors.analysis, std::sqrt(error / norm));
  };
  for (Index sky = 0; sky < size.skies; ++sky) {
    if (size.spin == 0) {
      const Pixels map = library.synthesise(field(given, sky));
      compare_map(map, sky);
      compare_field(library.analyse(map, 0), sky);
      continue;
    }
    const auto [q, u] = library.synthesise(field(given, sky), field(given, size.skies + sky));
    compare_map(q, 2 * sky);
    compare_map(u, 2 * sky + 1);
    const auto [e, b] = library.analyse(q, u, 0);
    compare_field(e, sky);
    if (size.has_b) compare_field(b, size.skies + sky);
  }
  return errors;
}

Pixels product(const Pixels& a, const Pixels& b) {
  Pixels result(a.size());
  std::transform(a.begin(), a.end(), b.begin(), result.begin(), std::multiplies<>());
  return result;
}

double integral(const HealpixTransform& monopole, const Pixels& map) {
  return std::sqrt(4 * pi) * monopole.analyse(map)[0].real();
}

}  // namespace modal::detail
