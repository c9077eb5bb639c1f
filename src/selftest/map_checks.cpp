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
  const HealpixTransform transform(fine_nside, small_lmax);
  const HealpixTransform monopole(fine_nside, 0);
  const WhitenedSky skies[] = {random_sky(2, filters.order(), 0), random_sky(2, filters.order(), 1)};
  const std::vector<Pixels> maps[] = {library_maps(transform, filters, skies[0]),
                                      library_maps(transform, filters, skies[1])};
  Array expected({2, 2, length(modes)});
  for (Index sky = 0; sky < 2; ++sky) {
    for (Index n = 0; n < length(modes); ++n) {
      const auto term = [&](Index paired, int first) {
        const auto side = [&](Index own, int step) -> const Pixels& { return maps[own][modes[n][(first + step) % 3]]; };
        return integral(monopole, product(product(side(paired, 0), side(paired, 1)), side(sky, 2)));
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
  const HealpixTransform transform(fine_nside, small_lmax);
  const std::vector<Pixels> maps = library_maps(transform, filters, sky);
  const Multipoles square = transform.analyse(product(maps[0], maps[1]));
  std::vector<double> found;
  std::vector<double> expected;
  for (Index l = 0; l <= small_lmax; ++l) {
    for (Index m = 0; m <= l; ++m) {
      const std::complex<double> value = filters.values(0, 0, l) * square[order(l, m)];
      found.insert(found.end(), {result[order(l, m)].real(), result[order(l, m)].imag()});
      expected.insert(expected.end(), {value.real(), value.imag()});
    }
  }
  return relative_error(found, expected);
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
