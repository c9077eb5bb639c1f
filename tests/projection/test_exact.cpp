#include "core/random.hpp"
#include "numerics/linear_algebra.hpp"
#include "projection/driver.hpp"
#include "projection/nodes/pair_space.hpp"
#include "projection/separable/combinations.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

Options exact_options(Method method, int lmin = 2) {
  Options options;
  options.method = method;
  options.lmin = lmin;
  options.integrator = Integrator::trapezium;
  return options;
}

Projection project_with(const Tables& tables, const Options& options, const Parallelism& parallelism) {
  Communicator alone(MPI_COMM_SELF);
  Reporter reporter;
  Scheduler scheduler(alone, reporter, parallelism, {1});
  const Problem problem = gamma_problem(tables, options.lmin, tables.late_basis.extent(1) - 1, options.integrator);
  return compute_matrices(problem, options, scheduler).projection;
}

}  // namespace

TEST_CASE("every method, on every path, equals the brute-force sum", "[exact]") {
  const int seed = GENERATE(range(0, 8));
  Random random(seed);
  const Index fields = seed % 4 == 3 ? 2 : 1;
  const int lmin = seed % 4;
  const Index lmax = 9 + random.below(fields == 1 ? 12 : 3);
  const Tables tables =
      random_tables(seed, lmax, 2 + random.below(4), 1 + random.below(14), 1 + random.below(40), fields);
  const Array gamma_prime = brute_gamma_prime(tables, lmin);
  const Array gram = brute_gram(tables, lmin);
  for (const Method method : {Method::separable, Method::direct, Method::sampled}) {
    // Teams of one and of all threads, the device's twin, and both with next to no memory.
    for (const Parallelism& parallelism :
         {Parallelism{1, KernelPath::teams, 0}, Parallelism{64, KernelPath::teams, 0},
          Parallelism{0, KernelPath::batches, 0}, Parallelism{0, KernelPath::teams, 2e3},
          Parallelism{2, KernelPath::batches, 2e4}}) {
      CAPTURE(seed, method, parallelism.team_size, parallelism.path, parallelism.memory_bytes);
      const Projection result = project_with(tables, exact_options(method, lmin), parallelism);
      CHECK(column_error(result.gamma_prime, gamma_prime) < 1e-11);
      CHECK(column_error(result.gram, gram) < 1e-11);
      CHECK(column_error(multiply(gram, result.gamma), gamma_prime) < 1e-9);
    }
  }
}

TEST_CASE("sums of combinations equal brute force, however the functions' sizes differ", "[exact]") {
  const Index fields = GENERATE(1, 2);
  Tables tables = random_tables(11, 11, 3, 9, 20, fields);
  const Index functions = tables.projected_basis.extent(fields - 1);
  std::vector<Mode> modes;
  for (int k = 0; k < functions; ++k) {
    for (int j = 0; j <= k; ++j) {
      for (int i = 0; i <= j; ++i) modes.push_back({i, j, k});
    }
  }
  REQUIRE(CombinationExpansion::pays(modes));
  tables.primordial_modes = modes;
  const Index of_function = tables.projected_basis.size() / (fields * functions);
  for (Index n = 0; n < tables.projected_basis.size(); ++n)
    tables.projected_basis.data()[n] *= std::pow(1e-5, n / of_function % functions);
  CHECK(column_error(project(tables, exact_options(Method::separable)).gamma_prime, brute_gamma_prime(tables, 2)) <
        1e-11);
}

TEST_CASE("Gosper's weight is the paper's formula", "[exact]") {
  const Tables tables = random_tables(3, 15, 3, 5, 6);
  Options options = exact_options(Method::automatic);
  options.weight = Weight::gosper;
  CHECK(column_error(project(tables, options).gamma_prime, brute_gamma_prime(tables, 2, true)) < 1e-12);
  options.method = Method::separable;
  CHECK_THROWS_AS(project(tables, options), InputError);
}

TEST_CASE("a single multipole is one triple, or none", "[exact]") {
  const Method method = GENERATE(Method::separable, Method::direct, Method::sampled);
  const Tables even = random_tables(1, 6, 2, 1, 3);
  CHECK(column_error(project(even, exact_options(method, 6)).gamma_prime, brute_gamma_prime(even, 6)) < 1e-12);
  CHECK_THROWS_WITH(project(random_tables(1, 7, 2, 1, 3), exact_options(method, 7)), Contains("no triangle"));
}

TEST_CASE("the exact methods agree where blocks and pieces are many", "[exact]") {
  const Tables tables = random_tables(5, 301, 5, 70, 90);
  const Projection separable = project(tables, exact_options(Method::separable));
  const Projection direct = project(tables, exact_options(Method::direct));
  const double error = column_error(separable.gamma_prime, direct.gamma_prime, &direct.gram);
  CHECK(error <= separable.error_estimate.value_or(0));
  CHECK(separable.error_estimate.value_or(1) < 1e-10);
  CHECK(project(tables, exact_options(Method::direct)).gamma_prime.values() == direct.gamma_prime.values());
}

TEST_CASE("cancellation in mu is seen, and auto avoids it", "[exact]") {
  const double power = GENERATE(1, 3, 5, 7, 9);
  CAPTURE(power);
  const Tables tables = unstable_tables(200, power);
  const Projection direct = project(tables, exact_options(Method::direct));
  const Projection separable = project(tables, exact_options(Method::separable));
  const double error = column_error(separable.gamma_prime, direct.gamma_prime, &direct.gram);
  CHECK(std::min(error, 0.1) <= separable.error_estimate.value_or(0));
  CHECK(separable.warnings.empty() == (separable.error_estimate.value_or(1) <= 1e-3));
  // How large the error really gets depends on the order of the backend's sums.
  CAPTURE(error);
  CHECK((power == 9 ? error > 1e-5 && !separable.warnings.empty() : power > 1 || separable.warnings.empty()));

  Options options = exact_options(Method::automatic);
  options.tolerance = 1e-8;
  CHECK(column_error(project(tables, options).gamma_prime, direct.gamma_prime, &direct.gram) <= 1e-8);
}

TEST_CASE("the flattened space has the paper's number of triples, and passes 32 bits", "[exact]") {
  const auto triples = [](Index lmax) {
    const PairSpace space(triangle_rows({2, lmax}, 1, lmax), {0, 0, 1});
    return space.work_before(space.pairs());
  };
  Index counted = 0;
  for (Index l1 = 2; l1 <= 763; ++l1) {
    for (Index l2 = l1; l2 <= 763; ++l2) {
      for (Index l3 = l2 + l1 % 2; l3 <= std::min<Index>(763, l1 + l2); l3 += 2) ++counted;
    }
  }
  CHECK(triples(763) == counted);
  CHECK(triples(763) == Approx(18.7e6).epsilon(0.002));
  CHECK(triples(5000) > 5.2e9);
}

TEST_CASE("only the matrices that are asked for are returned", "[exact]") {
  Options options;
  options.gamma_prime = options.gram = false;
  const Projection result = project(random_tables(1, 12, 3, 4, 5), options);
  CHECK(result.gamma.shape() == std::vector<Index>{4, 5});
  CHECK(result.rank == 4);
  CHECK((result.gamma_prime.empty() && result.gram.empty()));
  CHECK_THROWS_AS(project(Tables()), InputError);
}

TEST_CASE("a late function that is 0 leaves its modes 0, and the Gram matrix to the separable method", "[exact]") {
  Tables tables = random_tables(1, 60, 3, 220, 4);
  const int last = static_cast<int>(tables.late_basis.extent(0)) - 1;
  std::fill_n(&tables.late_basis(last - 1, 0), tables.late_basis.extent(1), 0);
  Options options;
  options.method = Method::separable;
  const Projection result = project(tables, options);
  CHECK(result.error_estimate.value() < 1e-3);
  double largest = 0;
  for (Index n = 0; n < length(tables.late_modes); ++n) {
    if (std::count(tables.late_modes[n].begin(), tables.late_modes[n].end(), last - 1) == 0) continue;
    for (Index m = 0; m < length(tables.late_modes); ++m)
      largest = worse(largest, std::abs(result.gram(n, m)) + std::abs(result.gram(m, n)));
  }
  CHECK(largest == 0);
}

}  // namespace modal::testing
