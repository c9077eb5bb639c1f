#include "selftest/library_maps.hpp"

#include <alm.h>
#include <alm_healpix_tools.h>
#include <healpix_map.h>

#include <algorithm>
#include <cmath>

#include "estimator/sky/draws.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

/// The library's containers, over memory that stays ours.
struct BorrowedMap : Healpix_Map<double> {
  explicit BorrowedMap(const Pixels& pixels) {
    arr<double> values(const_cast<double*>(pixels.data()), pixels.size());
    Set(values, RING);
  }
};

struct BorrowedMultipoles : Alm<xcomplex<double>> {
  BorrowedMultipoles(const Multipoles& multipoles, Index highest) {
    arr<xcomplex<double>> values(const_cast<xcomplex<double>*>(multipoles.data()), multipoles.size());
    Set(values, static_cast<int>(highest), static_cast<int>(highest));
  }
};

arr<double> borrowed(const std::vector<double>& values) { return {const_cast<double*>(values.data()), values.size()}; }

}  // namespace

HealpixTransform::HealpixTransform(Index nside, Index lmax) : pixels_(pixel_count(nside)), lmax_(lmax) {
  for (const RingPair& ring : healpix_quadrature(nside, lmax).rings)
    ring_weights_.push_back(ring.weight * static_cast<double>(pixels_) / (4 * pi));
}

Pixels HealpixTransform::synthesise(const Multipoles& t) const {
  Pixels map(pixels_);
  BorrowedMap target(map);
  alm2map(BorrowedMultipoles(t, lmax_), target);
  return map;
}

std::array<Pixels, 2> HealpixTransform::synthesise(const Multipoles& e, const Multipoles& b) const {
  std::array maps{Pixels(pixels_), Pixels(pixels_)};
  BorrowedMap q(maps[0]);
  BorrowedMap u(maps[1]);
  alm2map_spin(BorrowedMultipoles(e, lmax_), BorrowedMultipoles(b, lmax_), q, u, 2);
  return maps;
}

Multipoles HealpixTransform::analyse(const Pixels& map) const {
  Multipoles t(MultipoleOrder{lmax_}.count());
  BorrowedMultipoles target(t, lmax_);
  map2alm(BorrowedMap(map), target, borrowed(ring_weights_));
  return t;
}

std::array<Multipoles, 2> HealpixTransform::analyse(const Pixels& q, const Pixels& u) const {
  std::array fields{Multipoles(MultipoleOrder{lmax_}.count()), Multipoles(MultipoleOrder{lmax_}.count())};
  BorrowedMultipoles e(fields[0], lmax_);
  BorrowedMultipoles b(fields[1], lmax_);
  map2alm_spin(BorrowedMap(q), BorrowedMap(u), e, b, 2, borrowed(ring_weights_), false);
  return fields;
}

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
  const PixelTransform transform(make_grid(healpix_quadrature(nside, size.lmax).rings), size, parallelism);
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
      compare_field(library.analyse(map), sky);
      continue;
    }
    const auto [q, u] = library.synthesise(field(given, sky), field(given, size.skies + sky));
    compare_map(q, 2 * sky);
    compare_map(u, 2 * sky + 1);
    const auto [e, b] = library.analyse(q, u);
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
