#include <cmath>

#include "formats/tables_file.hpp"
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

}  // namespace modal::testing
