#include "harmonics/healpix.hpp"

#include <alm.h>
#include <alm_healpix_tools.h>
#include <healpix_map.h>
#include <weight_utils.h>

#include <algorithm>
#include <cmath>
#include <iostream>

#include "core/backend.hpp"
#include "core/memory.hpp"
#include "numerics/gauss_legendre.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

Healpix_Base base_of(Index nside, Healpix_Ordering_Scheme scheme = RING) {
  return {static_cast<int>(nside), scheme, SET_NSIDE};
}

/// x, y and the face.
std::array<int, 3> place_of(const Healpix_Base& base, int pixel) {
  std::array<int, 3> place{};
  base.pix2xyf(pixel, place[0], place[1], place[2]);
  return place;
}

/// The library's containers, over memory that stays ours.
struct BorrowedMap : Healpix_Map<float> {
  BorrowedMap(const float* pixels, Index count) {
    arr<float> values(const_cast<float*>(pixels), count);
    Set(values, RING);
  }
};

struct BorrowedMultipoles : Alm<xcomplex<float>> {
  BorrowedMultipoles(const std::complex<float>* multipoles, Index highest) {
    arr<xcomplex<float>> values(const_cast<xcomplex<float>*>(multipoles), MultipoleOrder{highest}.count());
    Set(values, static_cast<int>(highest), static_cast<int>(highest));
  }
};

class LibraryTransform final : public PixelTransform {
 public:
  LibraryTransform(const std::vector<RingPair>& rings, Index lmax, int spin)
      : PixelTransform({lmax, spin, 1, spin > 0}), pixels_(pixel_count(length(rings) / 2)), weights_(rings.size()) {
    for (std::size_t n = 0; n < rings.size(); ++n)
      weights_[n] = rings[n].weight * static_cast<double>(pixels_) / (4 * pi);
  }

  void synthesise(const std::complex<float>* multipoles, float* maps, float kept, float factor,
                  const float* gains) const override {
    std::vector<float> apart = large_vector<float>(kept == 0 ? 0 : size().maps() * pixels_);
    float* const own = kept == 0 ? maps : apart.data();
    auto [q, u, e, b] = borrow(own, multipoles);
    size().spin == 0 ? alm2map(e, q) : alm2map_spin(e, b, q, u, 2);
    for (Index first = 0; (kept != 0 || factor != 1 || gains) && first < size().maps() * pixels_; first += pixels_) {
      for (Index n = 0; n < pixels_; ++n)
        maps[first + n] = kept * maps[first + n] + factor * (gains ? gains[n] : 1) * own[first + n];
    }
  }

  void analyse(const float* maps, std::complex<float>* multipoles, const float* gains) const override {
    std::vector<float> weighted = large_vector<float>(gains ? size().maps() * pixels_ : 0);
    for (Index first = 0; first < length(weighted); first += pixels_)
      std::transform(gains, gains + pixels_, maps + first, &weighted[first], std::multiplies<>());
    auto [q, u, e, b] = borrow(gains ? weighted.data() : maps, multipoles);
    size().spin == 0 ? map2alm(q, e, weights_) : map2alm_spin(q, u, e, b, 2, weights_, false);
  }

 private:
  /// Without spin, the second map and field are the first again.
  struct Borrowed {
    BorrowedMap q, u;
    BorrowedMultipoles e, b;
  };

  Borrowed borrow(const float* maps, const std::complex<float>* multipoles) const {
    const Index last = size().maps() - 1;
    const Index lmax = size().lmax;
    return {{maps, pixels_},
            {maps + last * pixels_, pixels_},
            {multipoles, lmax},
            {multipoles + last * MultipoleOrder{lmax}.count(), lmax}};
  }

  Index pixels_;
  arr<double> weights_;
};

/// The library reports each of its iterations there.
class SilentOutput : Pinned {
 public:
  SilentOutput() : state_(std::cout.rdstate()) { std::cout.setstate(std::ios::failbit); }
  ~SilentOutput() { std::cout.clear(state_); }

 private:
  std::ios::iostate state_;
};

/// The fraction of the pairs of points within a pixel in each bin of 1 - cos(angle), and the bin's mean of that.
std::vector<std::pair<double, double>> separations_within_pixels(Index nside) {
  constexpr Index bins = 512;
  constexpr Index samples = 4000;
  constexpr int finest_order = 29;
  const Healpix_Base2 fine(finest_order, NEST);
  const Quadrature rule = gauss_legendre(5, 0, 1);
  const double widest = 1 - std::cos(2.01 * base_of(nside).max_pixrad());
  const auto side = static_cast<double>(nside);
  std::vector<std::pair<double, double>> histogram(bins);
  for (Index sample = 0; sample < samples; ++sample) {
    // The faces have three kinds, and their coordinates keep areas. These steps fill a square evenly.
    const auto corner = [&](double step) {
      return std::floor(side * std::fmod(0.5 + step * static_cast<double>(sample), 1.0));
    };
    const auto fine_index = [&](double start, double fraction) {
      return static_cast<int>(std::ldexp((start + fraction) / side, finest_order));
    };
    std::vector<std::pair<vec3, double>> points;
    for (std::size_t n = 0; n < 25; ++n) {
      const int64 pixel =
          fine.xyf2pix(fine_index(corner(0.7548776662466927), rule.points[n % 5]),
                       fine_index(corner(0.5698402909980532), rule.points[n / 5]), static_cast<int>(sample % 3 * 4));
      points.emplace_back(fine.pix2vec(pixel), rule.weights[n % 5] * rule.weights[n / 5]);
    }
    for (const auto& [a, a_weight] : points) {
      for (const auto& [b, b_weight] : points) {
        const double separation = (a - b).SquaredLength() / 2;
        auto& [fraction, sum] = histogram[std::min(static_cast<Index>(separation / widest * bins), bins - 1)];
        fraction += a_weight * b_weight / samples;
        sum += a_weight * b_weight / samples * separation;
      }
    }
  }
  for (auto& [fraction, sum] : histogram) sum *= inverse_or_zero(fraction);
  return histogram;
}

/// The NESTED order. Where nside is no power of 2, each face is padded to the next one.
class NestedPixels final : public PixelTree {
 public:
  explicit NestedPixels(Index nside) : nside_(nside) {
    while (side_ < nside) side_ *= 2;
  }

  Index size() const override { return pixel_count(side_); }
  Index side() const override { return side_; }
  void ring_numbers(Interval pixels, int* numbers) const override;
  void neighbours(const int* pixels, Index count, std::array<int, 4>* found) const override;

 private:
  Index nside_, side_ = 1;
};

}  // namespace

Index nside_of(const Pixels& map) { return std::lround(std::sqrt(static_cast<double>(map.size()) / 12)); }

Pixels nested_to_ring(const Pixels& nested) {
  const Healpix_Base base = base_of(nside_of(nested), NEST);
  Pixels ring = large_vector<double>(length(nested));
  for_pieces_on_host("Modal::Healpix::reorder", length(nested), [&](Interval piece) {
    for (Index pixel = piece.begin; pixel < piece.end; ++pixel)
      ring[base.nest2ring(static_cast<int>(pixel))] = nested[pixel];
  });
  return ring;
}

Pixels regraded(Pixels map, Index nside) {
  const Index old_side = nside_of(map);
  if (old_side == nside) return map;
  const Healpix_Base from = base_of(old_side);
  const Healpix_Base to = base_of(nside);
  Pixels result = large_vector<double>(pixel_count(nside));
  // The coordinates within a face keep areas. In units of 1 / (old_side nside), all edges of pixels are whole numbers.
  const auto overlap = [&](Index old, Index own) {
    return static_cast<double>(std::min((old + 1) * nside, (own + 1) * old_side) -
                               std::max(old * nside, own * old_side));
  };
  for_each_on_host("Modal::Healpix::regrade", 12 * nside, [&](Index row) {
    const int face = static_cast<int>(row / nside);
    const int y = static_cast<int>(row % nside);
    for (int x = 0; x < nside; ++x) {
      double sum = 0;
      for (int v = static_cast<int>(y * old_side / nside); v * nside < (y + 1) * old_side; ++v) {
        for (int u = static_cast<int>(x * old_side / nside); u * nside < (x + 1) * old_side; ++u)
          sum += overlap(u, x) * overlap(v, y) * map[from.xyf2pix(u, v, face)];
      }
      result[to.xyf2pix(x, y, face)] = sum / static_cast<double>(old_side * old_side);
    }
  });
  return result;
}

double roughness(const Pixels& values, bool is_nested) {
  const Healpix_Base base = base_of(nside_of(values), is_nested ? NEST : RING);
  double sum = 0;
  double count = 0;
  fix_arr<int, 8> around;
  // An odd step meets every place within the parents.
  for (Index pixel = 0; pixel < length(values); pixel += 2 * (length(values) / 100'000) + 1) {
    base.neighbors(static_cast<int>(pixel), around);
    for (const int side : {0, 2, 4, 6}) {
      const double difference = std::abs(values[pixel] - values[around[side]]);
      sum += std::isnan(difference) ? 0 : difference;
      ++count;
    }
  }
  return sum / count;
}

Index healpix_pixel(Index nside, double colatitude, double longitude) {
  return base_of(nside).ang2pix({colatitude, longitude});
}

std::vector<Ring> healpix_rings(Index nside) {
  std::vector<Ring> rings;
  for (int ring = 1; ring < 4 * nside; ++ring) {
    int first = 0;
    int count = 0;
    double z = 0;
    double sine = 0;
    bool is_shifted = false;
    base_of(nside).get_ring_info(ring, first, count, z, sine, is_shifted);
    rings.push_back({{first, first + count},
                     z,
                     sine,
                     is_shifted ? pi / count : 0,
                     4 * pi / static_cast<double>(pixel_count(nside))});
  }
  return rings;
}

std::array<std::vector<double>, 2> pixel_windows(Index nside, Index lmax) {
  // w_l^2 is the mean of P_l over the pairs of points within a pixel. For spin 2, l (l + 1) is less by 4.
  std::vector<double> squares(lmax + 1);
  double mean_separation = 0;
  for (const auto& [fraction, separation] : separations_within_pixels(nside)) {
    mean_separation += fraction * separation;
    double value = 1;
    double below = 0;
    for (Index l = 0; l <= lmax; ++l) {
      squares[l] += fraction * value;
      const auto degree = static_cast<double>(l);
      below = std::exchange(value, ((2 * degree + 1) * (1 - separation) * value - degree * below) / (degree + 1));
    }
  }
  std::array<std::vector<double>, 2> windows;
  for (const double square : squares) {
    windows[0].push_back(std::sqrt(std::max(square, 0.0)));
    windows[1].push_back(windows[0].back() * std::exp(mean_separation));
  }
  return windows;
}

std::unique_ptr<PixelTree> healpix_tree(Index nside) { return std::make_unique<NestedPixels>(nside); }

void NestedPixels::ring_numbers(Interval pixels, int* numbers) const {
  const Healpix_Base padded = base_of(side_, NEST);
  const Healpix_Base rings = base_of(nside_);
  for (Index pixel = pixels.begin; pixel < pixels.end; ++pixel) {
    const auto [x, y, face] = place_of(padded, static_cast<int>(pixel));
    *numbers++ = x < nside_ && y < nside_ ? rings.xyf2pix(x, y, face) : -1;
  }
}

void NestedPixels::neighbours(const int* pixels, Index count, std::array<int, 4>* found) const {
  const Healpix_Base padded = base_of(side_, NEST);
  const Healpix_Base own = side_ == nside_ ? padded : base_of(nside_);
  const auto renumbered = [&](int pixel, const Healpix_Base& from, const Healpix_Base& to) {
    if (side_ == nside_) return pixel;
    const auto [x, y, face] = place_of(from, pixel);
    return to.xyf2pix(x, y, face);
  };
  fix_arr<int, 8> around;
  for (Index n = 0; n < count; ++n) {
    own.neighbors(renumbered(pixels[n], padded, own), around);
    for (std::size_t side = 0; side < 4; ++side) found[n][side] = renumbered(around[2 * side], own, padded);
  }
}

RingQuadrature healpix_quadrature(Index nside, Index lmax) {
  double residual = 0;
  const SilentOutput silent;
  const std::vector<double> corrections =
      get_ringweights(static_cast<int>(nside), static_cast<int>(3 * nside / 2 * 2), 1e-6, 100, residual);
  const std::vector<Ring> all = healpix_rings(nside);
  std::vector<RingPair> pairs;
  for (Index n = 0; n < 2 * nside; ++n) {
    const Ring& ring = all[n];
    pairs.push_back({ring.cosine, std::log2(ring.sine), 1, ring.area * (corrections[n] + 1),
                     highest_order(ring.sine, lmax), ring.pixels.size(), ring.first_longitude, ring.pixels.begin,
                     n + 1 == 2 * nside ? -1 : pixel_count(nside) - ring.pixels.end});
  }
  // The ring weights are good to about 1e-4 up to l = 1.5 nside.
  return {std::move(pairs), 2 * lmax > 3 * nside ? 3 : 0};
}

std::unique_ptr<PixelTransform> healpix_transform(const std::vector<RingPair>& rings, Index lmax, int spin) {
  return std::make_unique<LibraryTransform>(rings, lmax, spin);
}

}  // namespace modal::detail
