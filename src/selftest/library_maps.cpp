#include "selftest/library_maps.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "estimator/sky/draws.hpp"
#include "selftest/self_test.hpp"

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

std::vector<std::vector<float>> library_maps(Index nside, const Filters& filters, const WhitenedSky& sky) {
  const MultipoleOrder order = filters.order();
  const auto transform = healpix_transform(healpix_quadrature(nside, order.lmax).rings, order.lmax, 0);
  std::vector<std::vector<float>> maps;
  for (Index i = 0; i < filters.count(); ++i) {
    const Index f = i / filters.functions();
    WhitenedSky filtered(order.count());
    for (Index l = 0; l <= order.lmax; ++l) {
      const auto factor = static_cast<float>(filters.values(f, i % filters.functions(), l));
      for (Index m = 0; m <= l; ++m) filtered[order(l, m)] = factor * sky[f * order.count() + order(l, m)];
    }
    transform->synthesise(filtered.data(), maps.emplace_back(pixel_count(nside)).data(), 0, 1, nullptr);
  }
  return maps;
}

WhitenedSky analyse_product(const std::vector<const std::vector<float>*>& maps, Index lmax) {
  std::vector<float> product(maps.front()->size(), 1);
  for (const auto* map : maps)
    std::transform(map->begin(), map->end(), product.begin(), product.begin(), std::multiplies<>());
  const Index nside = std::lround(std::sqrt(static_cast<double>(product.size()) / 12));
  WhitenedSky multipoles(MultipoleOrder{lmax}.count());
  healpix_transform(healpix_quadrature(nside, lmax).rings, lmax, 0)
      ->analyse(product.data(), multipoles.data(), nullptr);
  return multipoles;
}

double integral_of_product(const std::vector<const std::vector<float>*>& maps) {
  return std::sqrt(4 * pi) * analyse_product(maps, 0)[0].real();
}

PixelErrors compare_with_library(const PixelTransform::Size& size, Index nside, const Parallelism& parallelism) {
  const Index count = MultipoleOrder{size.lmax}.count();
  const std::vector<RingPair> rings = healpix_quadrature(nside, size.lmax).rings;
  const auto library = healpix_transform(rings, size.lmax, size.spin);
  const auto transform = ring_transform(make_grid(rings), size, parallelism);
  const WhitenedSky given = random_sky(size.fields(), {size.lmax}, 0);
  std::vector<float> maps(size.maps() * pixel_count(nside));
  WhitenedSky found(given.size());
  transform->synthesise(given.data(), maps.data(), 0, 1, nullptr);
  transform->analyse(maps.data(), found.data(), nullptr);
  PixelErrors errors;
  for (Index sky = 0; sky < size.skies; ++sky) {
    WhitenedSky own(library->size().fields() * count);
    for (Index field = sky, part = 0; field < size.fields(); field += size.skies, ++part)
      std::copy_n(&given[field * count], count, &own[part * count]);
    std::vector<float> expected(maps.size() / size.skies);
    library->synthesise(own.data(), expected.data(), 0, 1, nullptr);
    library->analyse(expected.data(), own.data(), nullptr);
    const double rms = std::sqrt(std::inner_product(expected.begin(), expected.end(), expected.begin(), 0.0) /
                                 static_cast<double>(expected.size()));
    for (Index n = 0; n < length(expected); ++n)
      errors.synthesis = worse(errors.synthesis, std::abs(maps[sky * length(expected) + n] - expected[n]) / rms);
    for (Index field = sky, part = 0; field < size.fields(); field += size.skies, ++part)
      errors.analysis = worse(errors.analysis, relative_error(&found[field * count], &own[part * count], count));
  }
  return errors;
}

double relative_error(const std::complex<float>* found, const std::complex<float>* expected, Index count) {
  const auto parts = [=](const std::complex<float>* values) {
    return std::vector<double>(reinterpret_cast<const float*>(values), reinterpret_cast<const float*>(values + count));
  };
  return relative_error(parts(found), parts(expected));
}

}  // namespace modal::detail
