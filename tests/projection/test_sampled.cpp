#include <cmath>

#include "basis/modes.hpp"
#include "core/random.hpp"
#include "numerics/linear_algebra.hpp"
#include "projection/common/error_gauge.hpp"
#include "projection/sampled/sampled_job.hpp"
#include "readers/tables_file.hpp"
#include "selftest/self_test.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

Projection project_by(Method method, const Tables& tables, double tolerance = 1e-3, int lmin = 2) {
  Options options;
  options.method = method;
  options.tolerance = tolerance;
  options.lmin = lmin;
  options.gamma = false;
  return project(tables, options);
}

/// The true error is within the tolerance, and at most twice the estimate.
void check_against(const Projection& exact, const Projection& result, double tolerance) {
  const double error = column_error(result.gamma_prime, exact.gamma_prime, &exact.gram);
  CAPTURE(tolerance, result.method);
  CHECK(error <= tolerance);
  CHECK(error <= 2 * result.error_estimate.value_or(0) + 1e-10);
}

Tables planck_tables(const std::string& keys, int lmax, int modes) {
  const Sandbox box;
  box.result(small_sky(lmax, modes) + "products: [tables]\n" + keys);
  return read_tables(box / "in.h5");
}

}  // namespace

TEST_CASE("the sampled method keeps each tolerance on real tables", "[sampled]") {
  const std::string basis = GENERATE("legendre", "fourier");
  const std::string noise = GENERATE("{}", "{noise: 300, beam: 25}");
  CAPTURE(basis, noise);
  const Tables tables = planck_tables(
      "late.basis: " + basis + "\nprimordial.basis: " + basis + "\nradial.refine: 0.5\nexperiment.T: " + noise, 600,
      56);
  const Projection exact = project_by(Method::separable, tables);
  for (const double tolerance : {1e-2, 1e-3, 1e-4, 1e-5, 1e-6}) {
    check_against(exact, project_by(Method::sampled, tables, tolerance), tolerance);
  }
}

TEST_CASE("the sampled method follows two fields with their own ranges", "[sampled]") {
  const Tables tables = planck_tables(
      "fields: [T, E]\nlmin: 30\nradial.refine: 0.4\nexperiment: {T: {lmax: 350}, E: {lmin: 60}}", 500, 20);
  const Projection exact = project_by(Method::separable, tables, 1e-3, 30);
  for (const double tolerance : {1e-2, 1e-4})
    check_against(exact, project_by(Method::sampled, tables, tolerance, 30), tolerance);
}

TEST_CASE("two fields with noise keep the tolerance in a Fourier basis", "[sampled]") {
  const Tables tables = planck_tables(
      "fields: [T, E]\nlate.basis: fourier\nprimordial.basis: fourier\nradial.refine: 0.4\n"
      "experiment: {T: {noise: 200, beam: 30}, E: {noise: 60, beam: 30}}",
      500, 35);
  const Projection exact = project_by(Method::separable, tables);
  for (const double tolerance : {1e-2, 1e-3, 1e-5})
    check_against(exact, project_by(Method::sampled, tables, tolerance), tolerance);
}

TEST_CASE("the check columns find a rough function anywhere in the list", "[sampled]") {
  const Index rough = GENERATE(1, 4, 7);
  const double depth = GENERATE(0.002, 0.3);
  CAPTURE(rough, depth);
  Tables tables = planck_tables("radial.refine: 0.4", 600, 165);
  for (Index r = 0; r < length(tables.r); ++r) {
    for (Index l = 2; l <= 600; ++l) tables.projected_basis(rough, r, l) *= 1 + depth * std::sin(0.17 * l);
  }
  const Projection exact = project_by(Method::separable, tables);
  for (const double tolerance : {1e-2, 1e-3})
    check_against(exact, project_by(Method::sampled, tables, tolerance), tolerance);
}

TEST_CASE("tables that ring from one multipole to the next are fitted, not given up", "[sampled]") {
  Tables tables = planck_tables("radial.refine: 0.4", 900, 35);
  Random random(3);
  for (Index i = 0; i < tables.projected_basis.extent(0); ++i) {
    for (Index r = 0; r < length(tables.r); ++r) {
      for (Index l = 40; l <= 900; ++l) tables.projected_basis(i, r, l) *= 1 + 2e-3 * random.centred();
    }
  }
  check_against(project_by(Method::separable, tables), project_by(Method::sampled, tables), 1e-3);
}

TEST_CASE("a glitch at one multipole is not sampled away", "[sampled]") {
  Tables tables = planck_tables("radial.refine: 0.4", 600, 35);
  for (Index r = 0; r < length(tables.r); ++r) tables.projected_basis(3, r, 417) *= 3;
  check_against(project_by(Method::separable, tables), project_by(Method::sampled, tables), 1e-3);
}

TEST_CASE("on rough tables auto moves on, and a forced sampling fails aloud", "[sampled]") {
  const double tolerance = GENERATE(1e-2, 1e-3, 1e-4, 1e-5, 1e-6);
  const Tables tables = random_tables(1, 900, 40, 20, 20);
  const Projection result = project_by(Method::automatic, tables, tolerance);
  CHECK(result.method == Method::separable);
  check_against(project_by(Method::separable, tables), result, tolerance);
  CHECK_THROWS_WITH(project_by(Method::sampled, tables, tolerance), Contains("too rough"));
}

TEST_CASE("rough tables with few multipoles are sampled at all of them", "[sampled]") {
  const Tables tables = random_tables(2, 130, 40, 10, 10);
  check_against(project_by(Method::direct, tables), project_by(Method::sampled, tables, 1e-6), 1e-6);
}

TEST_CASE("the sampled method fails aloud where its weights cancel", "[sampled]") {
  CHECK_THROWS_WITH(project_by(Method::sampled, unstable_tables(200, 9)), Contains("the sampled method failed"));
}

TEST_CASE("single precision agrees with double, whatever the sizes of the functions", "[sampled]") {
  const Index fields = GENERATE(1, 2);
  const KernelPath path = GENERATE(KernelPath::automatic, KernelPath::batches);
  constexpr Index lmax = 14, radii = 5, functions = 4;
  Random random(fields);
  Tables tables{{1, 2, 3, 5, 8},
                Array({fields, lmax + 1}),
                Array({fields * functions, lmax + 1}),
                Array({fields, functions, radii, lmax + 1}),
                assign_fields(first_modes(20), fields, functions),
                first_modes(20)};
  for (Index n = 0; n < tables.cl.size(); ++n) tables.cl.data()[n] = 1e-30 * (1 + random.uniform());
  for (Index n = 0; n < tables.late_basis.size(); ++n) tables.late_basis.data()[n] = 1e20 * random.centred();
  for (Index n = 0; n < tables.projected_basis.size(); ++n)
    tables.projected_basis.data()[n] = std::pow(1e-15, n / (radii * (lmax + 1)) % functions) * random.centred();
  const Problem problem = gamma_problem(tables, 2, lmax, Integrator::spline);
  Sampling sampling{for_each_field(ParityOrder{2, lmax}.multipoles(), fields), Array({fields * (lmax - 1), lmax - 1}),
                    first_indices(radii), problem.radial_weights};
  for (Index a = 0; a < length(sampling.nodes); ++a) sampling.cardinal(a, sampling.nodes[a].l - 2) = 1;
  const LegendreTable legendre(2, lmax);
  const auto sum = [&](bool is_single) {
    return Array({problem.size.late_modes, 20},
                 whole_sum(*sampled_job(problem, sampling, legendre, {0, path, 0}, is_single).job));
  };
  const Array exact = sum(false);
  Array errors = sum(true);
  add_multiple(-1, exact.data(), errors.data(), errors.size());
  const double error = raw_column_error(errors, exact);
  CHECK(error < 1e-5);
  CHECK(error > 1e-10);
}

TEST_CASE("a listed shape is sampled to 1%, and a later one that is worse draws a warning", "[sampled]") {
  const Sandbox box;
  const std::string input = "{lmax: 64, late.modes: 120, primordial.modes: 120, shapes: [local, orthogonal]}";
  const Hdf5Reader exact = box.result(input, "method=separable");
  const auto error_of_orthogonal = [&](const Hdf5Reader& file) {
    const Array expected = exact.array("/forecast/late_coefficients");
    Array error = file.array("/forecast/late_coefficients");
    add_multiple(-1, expected.data(), error.data(), error.size());
    const auto square = [&](const Array& late) {
      return multiply(multiply(late, exact.array("/gram")), late, Op::plain, Op::transposed)(1, 1);
    };
    return std::sqrt(square(error) / square(expected));
  };
  CHECK(exact.numbers("/forecast/sampling_error") == std::vector<double>{0, 0});

  const Hdf5Reader listed = box.result(input, "method=sampled", on_ranks(2));
  CHECK_THAT(box.read("stdout"), Contains("that the shapes need"));
  CHECK_THAT(box.read("stderr"), !Contains("sampled method"));
  CHECK(error_of_orthogonal(listed) < listed.numbers("/forecast/sampling_error")[1]);
  CHECK(listed.numbers("/forecast/sampling_error")[1] < 0.01);

  REQUIRE(box.run(input, "method=sampled shapes=[] output=plain.h5").status == 0);
  const Hdf5Reader later = box.result(input, "reuse=plain.h5");
  CHECK_THAT(box.read("stderr"), Contains("warning: orthogonal") && Contains("list it in a new run"));
  CHECK(error_of_orthogonal(later) > 0.01);
  CHECK(error_of_orthogonal(later) < later.numbers("/forecast/sampling_error")[1]);
}

}  // namespace modal::testing
