#include "basis/modes.hpp"
#include "estimator/beta/beta_kernel.hpp"
#include "estimator/sky/quadratic_kernel.hpp"
#include "selftest/library_maps.hpp"
#include "selftest/self_test.hpp"

namespace modal::detail {
namespace {

constexpr Index small_lmax = 20;
constexpr Index fine_nside = 64;

/// The skies are a map of the data, a simulation and its twin. The only triple has the twin twice.
double beta_error(const Parallelism& parallelism) {
  const Filters filters{random_values({2, 2, small_lmax + 1})};
  const std::vector<Mode> modes = assign_fields(first_modes(4), 2, 2);
  std::vector<WhitenedSky> skies;
  std::vector<std::vector<std::vector<float>>> maps;
  for (std::uint32_t n = 0; n < 3; ++n)
    maps.push_back(library_maps(fine_nside, filters, skies.emplace_back(random_sky(2, filters.order(), n))));
  Array expected({5, length(modes)});
  for (Index n = 0; n < length(modes); ++n) {
    const auto three_terms = [&](Index twice, Index once) {
      double sum = 0;
      for (int first = 0; first < 3; ++first) {
        const auto side = [&](Index own, int step) { return &maps[own][modes[n][(first + step) % 3]]; };
        sum += integral_of_product({side(twice, 0), side(twice, 1), side(once, 2)});
      }
      return sum;
    };
    for (Index sky = 0; sky < 2; ++sky) {
      expected(sky, n) = three_terms(sky, sky) / 3;
      expected(2 + sky, n) = three_terms(1, sky) - three_terms(2, sky);
    }
    expected(4, n) = three_terms(2, 1) / 3;
  }
  const auto load = [&](Index n, std::complex<float>* to) { std::copy(skies[n].begin(), skies[n].end(), to); };
  const SkySet set{1, 1, load, {}, 1, 0, {{1, 1, 0}}};
  return relative_error(whole_sum(*beta_job(filters, modes, set, parallelism)), expected.values());
}

double quadratic_error(const Parallelism& parallelism) {
  const Filters filters{random_values({1, 2, small_lmax + 1})};
  const MultipoleOrder order = filters.order();
  const WhitenedSky sky = random_sky(1, order, 0);
  const WhitenedSky result = apply_forms({{filters, filters, {{0, 1}}, Array({2, 1}, {1, 0})}}, sky, parallelism);
  const auto maps = library_maps(fine_nside, filters, sky);
  WhitenedSky expected = analyse_product({&maps[0], &maps[1]}, small_lmax);
  for (Index l = 0; l <= small_lmax; ++l) {
    for (Index m = 0; m <= l; ++m) expected[order(l, m)] *= static_cast<float>(filters.values(0, 0, l));
  }
  return relative_error(result.data(), expected.data(), order.count());
}

}  // namespace

std::vector<KernelCheck> map_checks(const Parallelism& parallelism) {
  return {{"beta and its linear term", 1e-4, [=] { return beta_error(parallelism); }},
          {"transforms of Q and U", 1e-4,
           [=] {
             const PixelErrors errors = compare_with_library({12, 2, 2, true}, 8, parallelism);
             return worse(errors.synthesis, errors.analysis);
           }},
          {"non-Gaussian term of a sky", 1e-4, [=] { return quadratic_error(parallelism); }}};
}

}  // namespace modal::detail
