#include "shapes/summed_fit.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "basis/modes.hpp"
#include "core/backend.hpp"
#include "core/blas.hpp"
#include "core/memory.hpp"
#include "core/timers.hpp"
#include "cosmology/carrier.hpp"
#include "numerics/gauss_legendre.hpp"
#include "numerics/linear_algebra.hpp"
#include "shapes/fit.hpp"

namespace modal::detail {
namespace {

/// On each coefficient, over the squared norm of a plain wave. At 1e-4 sigma is 1.5% high, and at 1e-6 pieces cancel so
/// far that the late bases miss a tenth of the sum.
constexpr double penalty = 2e-5;

/// The triples of polynomials that the band has with every cosine and sine; of six polynomials at most.
std::vector<Mode> envelopes_of(const BandBases& band) {
  Index polynomials = 0;
  while (polynomials < 6 && triples_of(2 * polynomials + 2) <= length(band.primordial_modes)) ++polynomials;
  return first_modes(triples_of(polynomials));
}

double sum_of(const TetrapydPoint& point) { return point.k[0] + point.k[1] + point.k[2]; }

/// The highest frequency of the bands that hold a triangle with this longest side.
double fastest(const std::vector<const BandBases*>& bands, double longest) {
  double frequency = 0;
  for (const BandBases* band : bands) {
    if (band->kmax >= longest) frequency = std::max(frequency, band->carrier() + band_half_width(band->kmax));
  }
  return frequency;
}

/// Along each of a few rays, so closely that no band's frequency can pass for another's. The weight is that of a single
/// band's fit, lowered where the experiment sees little.
std::vector<TetrapydPoint> points_on_rays(const std::vector<const BandBases*>& bands, const BandBases& whole) {
  const Visibility visibility(*whole.experiment);
  std::vector<TetrapydPoint> points;
  const auto add_ray = [&](double x1, double x2, double area) {
    for (double k3 = 0; k3 < whole.kmax;) {
      const double step = std::min(2 / ((1 + x1 + x2) * (fastest(bands, k3) + 100)), whole.kmax - k3);
      const double middle = k3 + step / 2;
      const std::array k{x1 * middle, x2 * middle, middle};
      points.push_back({k, area * step / std::pow(1 + x1 + x2, 2) * visibility(k, 0.3)});
      k3 += step;
    }
  };
  for (const Quadrature& shortest : {gauss_legendre(5, 0, 0.5), gauss_legendre(4, 0.5, 1)}) {
    for (Index a = 0; a < length(shortest.points); ++a) {
      const double x1 = shortest.points[a];
      const double least = std::max(x1, 1 - x1);
      const Quadrature middle = gauss_legendre(2 + std::lround(6 * (1 - least)), least, 1);
      for (Index b = 0; b < length(middle.points); ++b)
        add_ray(x1, middle.points[b], shortest.weights[a] * middle.weights[b]);
    }
  }
  return points;
}

/// Others that test the fit, with the weight that the experiment gives a smooth shape.
std::vector<TetrapydPoint> points_between(const BandBases& whole) {
  const Visibility visibility(*whole.experiment);
  const double seen = static_cast<double>(whole.multipoles().end) / whole.cosmology().r_star;
  std::vector<TetrapydPoint> points = scattered_points(0.5 / whole.cosmology().tau0, std::min(whole.kmax, seen), 4096);
  for (TetrapydPoint& point : points) point.weight *= visibility(point.k) / sum_of(point);
  return points;
}

std::vector<TetrapydPoint> by_longest_side(std::vector<TetrapydPoint> points) {
  std::stable_sort(points.begin(), points.end(), [](const auto& a, const auto& b) { return a.k[2] < b.k[2]; });
  return points;
}

/// (point, wave), times the root of the point's weight, at the points that the band holds.
Array waves_at(const BandBases& band, const std::vector<TetrapydPoint>& points) {
  const std::vector<Mode> envelopes = envelopes_of(band);
  const Index count = function_count(envelopes);
  const Basis polynomials = Basis::primordial({Family::legendre, false, count, {}, {}}, band.kmin, band.kmax, 1);
  const auto is_held = [&](const TetrapydPoint& point) { return point.k[2] <= band.kmax; };
  const Index held = std::partition_point(points.begin(), points.end(), is_held) - points.begin();
  Array values = large_array({held, 2 * length(envelopes)});
  for_each_on_host("Modal::SummedFit::waves", held, [&](Index t) {
    std::array<std::array<double, 6>, 3> legs{};
    for (int side = 0; side < 3; ++side) polynomials.evaluate(points[t].k[side], legs[side].data());
    const double phase = band.carrier() * sum_of(points[t]);
    const double root = std::sqrt(points[t].weight) / 6;
    const std::array parts{root * std::cos(phase), root * std::sin(phase)};
    for (Index n = 0; n < length(envelopes); ++n) {
      const double envelope = permanent(envelopes[n], legs[0].data(), legs[1].data(), legs[2].data());
      for (int part = 0; part < 2; ++part) values(t, 2 * n + part) = parts[part] * envelope;
    }
  });
  return values;
}

std::vector<Index> first_waves(const std::vector<const BandBases*>& bands) {
  std::vector<Index> first{0};
  for (const BandBases* band : bands) first.push_back(first.back() + 2 * length(envelopes_of(*band)));
  return first;
}

/// The leading rows of an Array, which the BLAS sees as columns.
Columns<const double> leading(const Array& matrix, Index rows) {
  return {matrix.data(), matrix.extent(1), rows, matrix.extent(1)};
}

/// The K below which the shape is too fast for every band. There it could pass for a slow wave, which the sky damps far
/// less.
double too_fast_below(const Drift& drift, double highest) {
  double sum = 0;
  for (const Drift::Cell& cell : drift.cells) {
    if (cell.frequency <= highest) break;
    sum = cell.sum;
  }
  return sum;
}

/// From 0 below half of `end` smoothly to 1 at it.
double fade_in(double x, double end) {
  if (x >= end) return 1;
  return std::pow(std::sin(pi * std::max(x / end - 0.5, 0.0)), 2);
}

}  // namespace

Array waves_of(const BandBases& band) {
  const std::vector<Mode> envelopes = envelopes_of(band);
  std::map<Mode, Index> numbers;
  for (Index n = 0; n < length(band.primordial_modes); ++n) numbers[sorted(band.primordial_modes[n])] = n;
  Array waves({length(band.primordial_modes), 2 * length(envelopes)});
  for (Index n = 0; n < length(envelopes); ++n) {
    // Function 2 a is a cosine and 2 a + 1 a sine, and each sine brings a factor of i.
    for (int choice = 0; choice < 8; ++choice) {
      const std::array sines{choice & 1, choice >> 1 & 1, choice >> 2};
      const auto [a, b, c] = envelopes[n];
      const int power = sines[0] + sines[1] + sines[2];
      waves(numbers.at(sorted({2 * a + sines[0], 2 * b + sines[1], 2 * c + sines[2]})), 2 * n + power % 2) +=
          power < 2 ? 1 : -1;
    }
  }
  return waves;
}

SummedFitter::Sample::Sample(std::vector<TetrapydPoint> given, const std::vector<const BandBases*>& bands,
                             const BandBases& whole)
    : points(by_longest_side(std::move(given))),
      triangles(sides_of(points), whole.cosmology().ns, whole.cosmology().pivot) {
  for (const BandBases* band : bands) waves.push_back(waves_at(*band, points));
}

SummedFitter::SummedFitter(std::vector<const BandBases*> bands, const BandBases& whole)
    : bands_(std::move(bands)),
      whole_(whole),
      fitted_(points_on_rays(bands_, whole), bands_, whole),
      tested_(points_between(whole), bands_, whole),
      first_wave_(first_waves(bands_)),
      gram_(penalised_gram()) {}

Array SummedFitter::penalised_gram() const {
  const Region region("summed_fit");
  const Index count = first_wave_.back();
  const Index bands = length(bands_);
  Array gram = large_array({count, count});
  for_each_on_host("Modal::SummedFit::gram", bands * bands, [&](Index pair) {
    const Index a = pair / bands;
    const Index b = pair % bands;
    if (b < a) return;
    const Array& left = fitted_.waves[a];
    const Array& right = fitted_.waves[b];
    const Index shared = std::min(left.extent(0), right.extent(0));
    host_gemm(Op::plain, Op::transposed, leading(right, shared), leading(left, shared), 0.0,
              {&gram(first_wave_[a], first_wave_[b]), right.extent(1), left.extent(1), count});
  });
  for (Index b = 0; b < bands; ++b) {
    const Index first = first_wave_[b];
    const double added = penalty * (gram(first, first) + gram(first + 1, first + 1)) / 2;
    for (Index n = first; n < first_wave_[b + 1]; ++n) gram(n, n) += added;
  }
  return gram;
}

/// (shape, fitted point), times the root of the point's weight.
Array SummedFitter::targets(const std::vector<Shape>& shapes, const std::vector<Drift>& drifts,
                            const std::vector<bool>& symmetric) const {
  Array targets = large_array({length(shapes), length(fitted_.points)});
  for_each_shape(shapes, [&](Index s) {
    const std::vector<double> values = fitted_.triangles.values_of(shapes[s], symmetric[s]);
    const double start = too_fast_below(drifts[s], fastest(bands_, 0));
    for (Index t = 0; t < length(values); ++t) {
      const TetrapydPoint& point = fitted_.points[t];
      targets(s, t) = std::sqrt(point.weight) * fade_in(sum_of(point), start) * values[t];
    }
  });
  return targets;
}

void SummedFitter::test(const std::vector<Shape>& shapes, const std::vector<Drift>& drifts,
                        const std::vector<bool>& symmetric, SummedFits& found) const {
  Array fits({length(tested_.points), length(shapes)});
  for (Index b = 0; b < length(bands_); ++b) {
    const Array piece = multiply(tested_.waves[b], found.waves[b]);
    add_multiple(1, piece.data(), fits.data(), piece.size());
  }
  found.correlation = found.doubt = std::vector<double>(shapes.size());
  for_each_shape(shapes, [&](Index s) {
    const std::vector<double> values = tested_.triangles.values_of(shapes[s], symmetric[s]);
    double of_shape = 0;
    double of_fit = 0;
    double crossed = 0;
    for (Index t = 0; t < length(values); ++t) {
      const double value = std::sqrt(tested_.points[t].weight) * values[t];
      const double damping = drifts[s].damping(sum_of(tested_.points[t]));
      of_shape += damping * value * value;
      of_fit += damping * fits(t, s) * fits(t, s);
      crossed += damping * value * fits(t, s);
    }
    found.correlation[s] = std::clamp(crossed * inverse_or_zero(std::sqrt(of_shape) * std::sqrt(of_fit)), 0.0, 1.0);
    found.doubt[s] = std::max(1 - found.correlation[s], std::abs(1 - std::sqrt(of_fit / of_shape)));
  });
}

SummedFits SummedFitter::fit(const std::vector<Shape>& shapes, const std::vector<Drift>& drifts,
                             Reporter& reporter) const {
  const Region region("summed_fit");
  const Index count = length(shapes);
  const std::vector<bool> symmetric = symmetries_of(shapes, whole_.kmax, reporter);
  const Array values = targets(shapes, drifts, symmetric);
  Array overlaps({count, first_wave_.back()});
  for_each_on_host("Modal::SummedFit::overlaps", length(bands_), [&](Index b) {
    const Array& waves = fitted_.waves[b];
    host_gemm(Op::plain, Op::plain, leading(waves, waves.extent(0)),
              {values.data(), waves.extent(0), count, values.extent(1)}, 0.0,
              {&overlaps(0, first_wave_[b]), waves.extent(1), count, overlaps.extent(1)});
  });
  const Array solution = transposed(gram_.solve_rows(std::move(overlaps)));

  SummedFits fits;
  for (Index b = 0; b < length(bands_); ++b) {
    const double* first = solution.data() + first_wave_[b] * count;
    const Index waves = first_wave_[b + 1] - first_wave_[b];
    fits.waves.emplace_back(std::vector{waves, count}, std::vector(first, first + waves * count));
  }
  test(shapes, drifts, symmetric, fits);
  const double normalisation = normalisation_of_shapes(whole_.cosmology());
  for (Array& waves : fits.waves)
    std::for_each_n(waves.data(), waves.size(), [=](double& value) { value *= normalisation; });
  return fits;
}

}  // namespace modal::detail
