#include <cmath>

#include "basis/modes.hpp"
#include "core/philox.hpp"
#include "core/random.hpp"
#include "estimator/beta/beta_kernel.hpp"
#include "estimator/sky/draws.hpp"
#include "estimator/sky/inpainting.hpp"
#include "estimator/sky/quadratic_kernel.hpp"
#include "harmonics/lowest_multipoles.hpp"
#include "numerics/linear_algebra.hpp"
#include "selftest/library_maps.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

Filters random_filters(Index fields, Index functions, Index lmax, Random& random) {
  Filters filters{Array({fields, functions, lmax + 1})};
  std::generate_n(filters.values.data(), filters.values.size(), [&] { return random.centred(); });
  return filters;
}

std::vector<double> sum_in_steps(Job& job) {
  for (Interval rest{0, job.units()}; rest.size() > 0;)
    rest.begin = job.advance({rest.begin, std::min(rest.end, rest.begin + 77)});
  return job.sum();
}

}  // namespace

TEST_CASE("beta, its linear term and the triples equal those of HEALPix's maps", "[transforms]") {
  const auto [lmax, fields, parallelism] =
      GENERATE(table<Index, Index, Parallelism>({{41, 2, {}},
                                                 {30, 1, {2, KernelPath::teams, 0}},
                                                 {23, 2, {0, KernelPath::batches, 0}},
                                                 {90, 1, {0, KernelPath::automatic, 1e6}}}));
  Random random(lmax);
  const Filters filters = random_filters(fields, 3, lmax, random);
  const std::vector<Mode> modes = assign_fields(first_modes(8), fields, 3);
  constexpr Index count = 6, simulations = 4, data = count - simulations;
  const Index twins = GENERATE(0, 4);
  const std::vector<SkyTriple> triples{{0, 1, 2}, {3, 3, 1}, {0, 2, 0}, {2, 2, 2}, {simulations + twins, 1, 0}};
  std::vector<WhitenedSky> skies;
  std::vector<std::vector<std::vector<float>>> maps;
  for (std::uint32_t n = 0; n <= count + twins; ++n)
    maps.push_back(library_maps(4 * lmax, filters, skies.emplace_back(random_sky(fields, filters.order(), n))));
  const auto load = [&](Index n, std::complex<float>* to) { std::copy(skies[n].begin(), skies[n].end(), to); };
  const SkySet set{count - simulations, simulations, load, {}, twins, 1, triples};
  const Array found({2 * count + length(triples), length(modes)},
                    sum_in_steps(*beta_job(filters, modes, set, parallelism)));
  const double sigma = std::pow(static_cast<double>(lmax), 2) / 10;
  for (int trial = 0; trial < 4; ++trial) {
    const Index sky = random.below(count), n = random.below(length(modes));
    const auto term = [&](Index paired, int first) {
      const auto of = [&](Index own, int side) { return &maps[own][modes[n][(first + side) % 3]]; };
      return integral_of_product({of(paired, 0), of(paired, 1), of(sky, 2)});
    };
    double linear = 0;
    for (int n_term = 0; n_term < 3 * (simulations + twins); ++n_term)
      linear += (n_term < 3 * simulations ? 1 : -1) * term(data + n_term / 3, n_term % 3) / simulations;
    CHECK(found(sky, n) == Approx(term(sky, 0)).margin(1e-4 * sigma));
    CHECK(found(count + sky, n) == Approx(linear).margin(1e-4 * sigma));
  }
  for (Index t = 0; t < length(triples); ++t) {
    const Index n = random.below(length(modes));
    std::array order{0, 1, 2};
    const auto of = [&](int side) { return &maps[data + triples[t][order[side]]][modes[n][side]]; };
    double expected = 0;
    do {
      expected += integral_of_product({of(0), of(1), of(2)}) / 6;
    } while (std::next_permutation(order.begin(), order.end()));
    CHECK(found(2 * count + t, n) == Approx(expected).margin(1e-4 * sigma));
  }
}

TEST_CASE("a quadratic form equals that of HEALPix's transforms, where sin^m underflows too", "[transforms]") {
  const auto [lmax, fields, path] =
      GENERATE(table<Index, Index, KernelPath>({{33, 2, KernelPath::batches}, {850, 1, KernelPath::automatic}}));
  Random random(lmax);
  QuadraticForm form{random_filters(fields, 2, lmax, random),
                     random_filters(fields, 2, lmax, random),
                     {{0, static_cast<int>(2 * fields - 1)}},
                     Array({2 * fields, 1})};
  const Index last = 2 * fields - 1;
  form.coefficients(last, 0) = 0.5;
  const MultipoleOrder order{lmax};
  const WhitenedSky sky = random_sky(fields, order, 0);
  const WhitenedSky found = apply_forms({form}, sky, {0, path, 0});
  const auto maps = library_maps(lmax < 100 ? 256 : 1024, form.input, sky);
  const WhitenedSky square = analyse_product({&maps[0], &maps[last]}, lmax);
  double error = 0, norm = 0;
  for (Index l = 0; l <= lmax; ++l) {
    for (Index m = 0; m <= l; ++m) {
      const std::complex<double> expected =
          0.5 * form.output.values(fields - 1, 1, l) * std::complex<double>(square[order(l, m)]);
      error += std::norm(std::complex<double>(found[(fields - 1) * order.count() + order(l, m)]) - expected);
      norm += l > 0 ? std::norm(expected) : 0;
    }
  }
  CHECK(std::sqrt(error / norm) < 1e-4);
}

TEST_CASE("the transforms of many skies equal the library's, with spin and where m is folded back", "[transforms]") {
  const auto [nside, lmax, path] = GENERATE(table<Index, Index, KernelPath>(
      {{8, 12, KernelPath::automatic}, {6, 9, KernelPath::batches}, {16, 47, KernelPath::automatic}}));
  const auto [spin, has_b] = GENERATE(table<int, bool>({{0, false}, {2, false}, {2, true}}));
  const PixelErrors errors = compare_with_library({lmax, spin, 3, has_b}, nside, {0, path, 0});
  CHECK(errors.synthesis < 1e-5);
  CHECK(errors.analysis < 1e-5);
}

TEST_CASE("the transforms hold at lmax 5000, where sin^m underflows", "[.][huge_transforms]") {
  const PixelErrors errors = compare_with_library({5000, GENERATE(0, 2), 1}, 256, {});
  CHECK(errors.synthesis < 1e-5);
  CHECK(errors.analysis < 1e-5);
}

TEST_CASE("the pixel window is HEALPix's", "[transforms]") {
  // From HEALPix's tables, at l = 2 nside.
  CHECK(pixel_windows(32, 64)[0][64] == Approx(0.82492).epsilon(3e-4));
  CHECK(pixel_windows(32, 64)[1][64] == Approx(0.82507).epsilon(3e-4));
  CHECK(pixel_windows(2048, 4096)[0][4096] == Approx(0.82732).epsilon(3e-4));
}

TEST_CASE("filling solves Laplace's equation in a few iterations", "[transforms]") {
  // In the equatorial belt the pixels form a square lattice in longitude and z, so z is the mean of its neighbours.
  const Index nside = GENERATE(16, 256);
  Pixels z;
  for (const Ring& ring : rings_of({nside})) z.insert(z.end(), ring.pixels.size(), ring.cosine);
  Mask mask(z.size());
  std::vector<float> map(z.size());
  for (std::size_t n = 0; n < z.size(); ++n) {
    mask[n] = z[n] < -0.1 || z[n] > 0.3;
    map[n] = mask[n] ? static_cast<float>(1 + z[n]) : NAN;
  }
  CHECK(Inpainter(mask, {nside}).fill(map.data(), 1, length(map), 1e-5) < 25);
  double worst = 0;
  for (std::size_t n = 0; n < z.size(); ++n) worst = worse(worst, std::abs(map[n] - 1 - z[n]));
  CHECK(worst < 2e-4);

  for (std::size_t n = 0; n < z.size(); ++n) map[n] = mask[n] ? static_cast<float>(7 + 3 * z[n]) : NAN;
  remove_monopole_and_dipole({nside}, map.data(), 1, mask);
  CHECK(std::abs(map.front()) + std::abs(map.back()) < 5e-6);
}

TEST_CASE("the draws are independent, with unit variance", "[transforms]") {
  constexpr int count = 40'000;
  Array draws({count, 4});
  std::vector<std::complex<float>> pairs(count);
  Index column = 0;
  for (const Draws& own : {Draws{1, Draws::error_bars, 0}, Draws{1, Draws::written, 1}, Draws{1, Draws::written, 0}}) {
    own.normal_pairs(Draws::pixels_i, {0, count}, 0, pairs.data());
    for (int n = 0; n < count; ++n)
      std::tie(draws(n, column), draws(n, 3)) = std::pair(pairs[n].real(), pairs[n].imag());
    ++column;
  }
  for (std::uint32_t n = 0; n < count; n += 97) {
    const auto bits = philox({n, 0, Draws::pixels_i, 0}, {1, Draws::written});
    const std::complex<double> exact =
        std::polar(std::sqrt(-2 * std::log((bits[0] + bits[1] * 0x1p-32) * 0x1p-32)), 2 * pi * 0x1p-32 * bits[2]);
    CHECK(std::abs(std::complex<double>(pairs[n]) - exact) < 1e-5);
  }
  const Array covariance = multiply(draws, draws, Op::transposed);
  for (int n = 0; n < 16; ++n) CHECK(covariance.data()[n] / count == Approx(n % 5 == 0 ? 1 : 0).margin(0.025));
}

TEST_CASE("Philox gives the known answers of its authors' library, Random123", "[transforms]") {
  using Words = std::array<std::uint32_t, 4>;
  CHECK(philox({0, 0, 0, 0}, {0, 0}) == Words{0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8});
  CHECK(philox({0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}, {0xa4093822, 0x299f31d0}) ==
        Words{0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1});
}

}  // namespace modal::testing
