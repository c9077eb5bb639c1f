#include "projection/costs.hpp"

#include <algorithm>
#include <cmath>

namespace modal::detail {
namespace {

/// The dimensions as doubles, since their products overflow integers.
struct Sizes {
  explicit Sizes(const ProblemSize& size)
      : multipoles(static_cast<double>(size.multipoles())),
        roots(static_cast<double>(LegendreTable::root_count(size.lmax))),
        fields(static_cast<double>(size.fields)),
        p(static_cast<double>(size.late_functions)),
        p_prime(static_cast<double>(size.primordial_functions)),
        radii(static_cast<double>(size.radii)),
        n(static_cast<double>(size.late_modes)),
        n_prime(static_cast<double>(size.primordial_modes)),
        pairs(static_cast<double>(size.primordial_pairs)) {}

  double multipoles, roots, fields, p, p_prime, radii, n, n_prime, pairs;
};

constexpr double elementwise = 30;      ///< a value that a plain loop reads and writes
constexpr double legendre_entry = 700;  ///< a value of the Legendre table, with its part of the search for the roots

double node_flops(const ProblemSize& size, std::vector<PairRow> rows, Index weight_terms) {
  const PairSpace space(std::move(rows), pair_costs(size, weight_terms));
  return space.work_before(space.pairs());
}

double legendre_flops(const Sizes& s) { return legendre_entry * s.roots * s.multipoles; }

/// One pass and its check columns, on the numbers of nodes and radii that the Planck tables need, and choosing them.
double sampled_flops(const ProblemSize& size, double tolerance) {
  const Sizes s(size);
  const double radii = std::min(s.radii, 86 * std::pow(1e-3 / tolerance, 0.17));
  const double sketching = s.fields * s.multipoles * s.p_prime * s.radii * (64 + 8 * elementwise);
  const double thinning = 3000 * std::pow(s.fields, 3) * s.radii * s.pairs * (2 * s.p_prime + elementwise);
  return sketching + thinning + 0.9 * sampled_pass_flops(size, expected_nodes(size, tolerance), std::lround(radii));
}

double buffer_doubles(const ProblemSize& size, Method method, const Parallelism& parallelism) {
  const Sizes s(size);
  const double threads = host_threads();
  const double products = s.fields * s.p * s.p_prime;
  const double wanted = method == Method::separable
                            ? products * (2 * s.roots + s.multipoles + threads * std::max(512.0, s.pairs))
                            : threads * s.p * (s.n_prime * (64 + 8 * s.p) + 16 * s.p_prime * s.radii);
  return backend_is_host() ? std::min(wanted, buffer_bytes(parallelism) / sizeof(double)) : 0;
}

MethodCost with_memory(Method method, double flops, const ProblemSize& size, const Options& options,
                       const Parallelism& parallelism) {
  const Sizes s(size);
  const double tables = s.fields * s.p_prime * s.radii * s.multipoles;
  const double matrix = s.n * s.n_prime;
  const bool direct = method == Method::direct;
  const double gram = direct && !options.gram && !options.gamma ? 0 : s.n * s.n;
  constexpr double libraries = 40e6;
  const auto bytes = [&](double doubles) { return libraries + sizeof(double) * (tables + doubles); };
  if (!options.gamma_prime && !options.gram && !options.gamma) return {method, 0, bytes(0), bytes(0), 0};
  // The direct method holds the tables a second time, by multipole; the others hold the Legendre table.
  const double summing = (direct ? tables : s.roots * s.multipoles) + buffer_doubles(size, method, parallelism) +
                         2 * std::max(matrix, gram);
  const double solving = options.gamma ? 4 * matrix + (2 + 3 / (s.fields * s.fields)) * gram : 0;
  const double on_device =
      (method == Method::sampled ? 0 : tables) + (direct ? 0 : s.roots * s.multipoles) + std::max(matrix, gram);
  return {method, flops, bytes(std::max(summing + 2 * matrix + 2 * gram, solving)), bytes(summing),
          sizeof(double) * on_device};
}

}  // namespace

double separable_unit_flops(const ProblemSize& size) {
  const Sizes s(size);
  const double late_pairs = std::min(s.n, std::pow(s.fields * s.p + 1, 2) / 4);
  const double series = 2 * s.multipoles * s.fields * s.p * s.p_prime;
  const double paired = 2 * s.pairs * (2 * s.n * s.p_prime + elementwise * late_pairs);
  // The vector kernel runs at about two thirds of the rate of a product.
  const double combined = 1.5 * 4 * s.n * (s.n_prime + s.pairs);
  return series + (backend_is_host() ? std::min(paired, combined) : paired);
}

PairCosts pair_costs(const ProblemSize& size, Index weight_terms) {
  const Sizes s(size);
  const auto terms = static_cast<double>(weight_terms);
  const double radial_sum = s.pairs * (2 * s.p * s.p_prime * s.radii + elementwise * (s.radii + s.p * s.p_prime / 3));
  return {3 * s.p * s.p * s.n_prime * (s.p + elementwise),
          radial_sum + s.p * s.n_prime * (3 * s.p + elementwise) + elementwise * terms,
          2 * s.p * s.p_prime * s.radii + elementwise * s.p + 2 * terms};
}

double separable_flops(const ProblemSize& size) {
  const Sizes s(size);
  return s.radii * s.roots * separable_unit_flops(size);
}

double direct_flops(const ProblemSize& size) {
  return node_flops(size, triangle_rows({size.lmin, size.lmax}, size.fields, size.lmax), 0);
}

Index expected_nodes(const ProblemSize& size, double tolerance) {
  const Sizes s(size);
  return std::lround(
      std::min(s.multipoles, (30 + 1.3 * s.p + 1.1 * std::sqrt(s.multipoles)) * std::pow(1e-3 / tolerance, 0.12)));
}

double sampled_pass_flops(const ProblemSize& size, Index nodes, Index radii) {
  return node_flops(with_radii(size, radii), full_rows(std::vector<Index>(size.fields, nodes)),
                    2 * LegendreTable::root_count(size.lmax));
}

std::vector<MethodCost> method_costs(const ProblemSize& size, const Options& options, const Parallelism& parallelism) {
  const Sizes s(size);
  const bool needs_gamma_prime = options.gamma_prime || options.gamma;
  const ProblemSize gram = gram_size(size);
  const double solve = options.gamma ? 15 * std::pow(s.n, 3) / std::pow(s.fields, 3) + 4 * s.n * s.n * s.n_prime : 0;
  // The methods that estimate their error need the Gram matrix for that.
  const double estimating = legendre_flops(s) + separable_flops(gram) + s.n * s.n * (s.n + 2 * s.n_prime);
  std::vector<MethodCost> costs;
  const auto offer = [&](Method method, double shared, const auto& own) {
    const bool allowed = options.method == Method::automatic || options.method == method;
    if (!allowed || (options.weight == Weight::gosper && method != Method::direct)) return;
    costs.push_back(with_memory(method, solve + shared + (needs_gamma_prime ? own() : 0), size, options, parallelism));
  };
  offer(Method::direct, options.gram || options.gamma ? direct_flops(gram) : 0, [&] { return direct_flops(size); });
  offer(Method::separable, estimating, [&] { return separable_flops(size); });
  if (size.is_smooth || options.method == Method::sampled)
    offer(Method::sampled, estimating, [&] { return sampled_flops(size, options.tolerance); });
  std::stable_sort(costs.begin(), costs.end(), [](const auto& a, const auto& b) { return a.flops < b.flops; });
  return costs;
}

const char* method_name(Method method) {
  constexpr const char* names[] = {"auto", "separable", "direct", "sampled"};
  return names[static_cast<int>(method)];
}

}  // namespace modal::detail
