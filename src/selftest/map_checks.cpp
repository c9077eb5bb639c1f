#include "basis/modes.hpp"
#include "estimator/beta/beta_kernel.hpp"
#include "estimator/sky/quadratic_kernel.hpp"
#include "selftest/library_maps.hpp"
#include "selftest/self_test.hpp"

namespace modal::detail {
namespace {

constexpr Index small_lmax = 20;
constexpr Index fine_nside = 64;

/// One sky of data, and one simulation for the linear term.
double beta_error(const Parallelism& parallelism) {
  const Filters filters{random_values({2, 2, small_lmax + 1})};
  const std::vector<Mode> modes = assign_fields(first_modes(4), 2, 2);
  const WhitenedSky skies[] = {random_sky(2, filters.order(), 0), random_sky(2, filters.order(), 1)};
  const std::array maps{library_maps(fine_nside, filters, skies[0]), library_maps(fine_nside, filters, skies[1])};
  Array expected({2, 2, length(modes)});
  for (Index sky = 0; sky < 2; ++sky) {
    for (Index n = 0; n < length(modes); ++n) {
      const auto term = [&](Index paired, int first) {
        const auto side = [&](Index own, int step) { return &maps[own][modes[n][(first + step) % 3]]; };
        return integral_of_product({side(paired, 0), side(paired, 1), side(sky, 2)});
      };
      expected(0, sky, n) = term(sky, 0);
      expected(1, sky, n) = term(1, 0) + term(1, 1) + term(1, 2);
    }
  }
  const SkySet set{2, 1, [&](Index n, std::complex<float>* to) { std::copy(skies[n].begin(), skies[n].end(), to); }};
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
