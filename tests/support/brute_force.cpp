#include "support/brute_force.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>

#include "basis/modes.hpp"
#include "core/random.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/pseudo_inverse.hpp"

namespace modal::testing {
namespace {

long double factorial(int n) { return std::tgamma(n + 1.0L); }

Array random_array(std::vector<Index> shape, Random& random) {
  Array array(std::move(shape));
  std::generate_n(array.data(), array.size(), [&] { return random.centred(); });
  return array;
}

std::vector<Mode> scattered_modes(Index count, Random& random) {
  std::vector<Mode> modes = first_modes(2 * count);
  for (Index n = length(modes) - 1; n > 0; --n) std::swap(modes[n], modes[random.below(n + 1)]);
  modes.resize(count);
  for (Mode& mode : modes) std::swap(mode[0], mode[random.below(3)]);
  return modes;
}

double gosper_h_squared(int l1, int l2, int l3) {
  const double sum = l1 + l2 + l3;
  double value = (sum + 1.0 / 3) / (2 * pi * pi * (sum + 1) * std::sqrt(sum + 1.0 / 6));
  for (const double l : {l1, l2, l3}) value *= (2 * l + 1) * std::sqrt(sum - 2 * l + 1.0 / 6) / (sum - 2 * l + 1.0 / 3);
  return value;
}

struct Side {
  Index field;
  int l;
};
using Sides = std::array<Side, 3>;

template <class Function>
double mean_of_orderings(const Mode& mode, const Sides& sides, const Function& function) {
  double sum = 0;
  std::array<int, 3> order{0, 1, 2};
  do {
    sum += function(mode[order[0]], sides[0]) * function(mode[order[1]], sides[1]) * function(mode[order[2]], sides[2]);
  } while (std::next_permutation(order.begin(), order.end()));
  return sum / 6;
}

double late_mode(const Tables& tables, const Mode& mode, const Sides& sides) {
  const Index per_field = tables.late_basis.extent(0) * tables.late_basis.extent(1) / tables.cl.size();
  return mean_of_orderings(
      mode, sides, [&](int i, Side side) { return i / per_field == side.field ? tables.late_basis(i, side.l) : 0; });
}

/// The sum of h^2 Q_n / (v1 v2 v3) times column(n', sides).
Array sum_over_triples(const Tables& tables, int lmin, bool gosper, Index columns,
                       const std::function<double(Index, const Sides&)>& column) {
  const int end = static_cast<int>(tables.late_basis.extent(1));
  const Index fields = tables.cl.size() / end;
  std::vector<Side> all;
  for (Index field = 0; field < fields; ++field) {
    for (int l = lmin; l < end; ++l) all.push_back({field, l});
  }
  Array sum({length(tables.late_modes), columns});
  std::vector<double> values(columns);
  for (Index n = 0; n < length(all) * length(all) * length(all); ++n) {
    const Sides sides{all[n % length(all)], all[n / length(all) % length(all)], all[n / length(all) / length(all)]};
    const int l1 = sides[0].l, l2 = sides[1].l, l3 = sides[2].l;
    if ((l1 + l2 + l3) % 2 != 0 || l3 > l1 + l2 || l3 < std::abs(l1 - l2)) continue;
    const double weight = (gosper ? gosper_h_squared : h_squared)(l1, l2, l3) /
                          std::pow((2 * l1 + 1) * (2 * l2 + 1) * (2 * l3 + 1), 1.0 / 6);
    for (Index m = 0; m < columns; ++m) values[m] = column(m, sides);
    for (Index row = 0; row < sum.extent(0); ++row) {
      add_multiple(weight * late_mode(tables, tables.late_modes[row], sides), values.data(), &sum(row, 0), columns);
    }
  }
  return sum;
}

}  // namespace

double wigner_3j(int l1, int l2, int l3, int m1, int m2, int m3) {
  if (m1 + m2 + m3 != 0 || l3 > l1 + l2 || l3 < std::abs(l1 - l2)) return 0;
  long double sum = 0;
  for (int k = std::max({0, l2 - l3 - m1, l1 - l3 + m2}); k <= std::min({l1 + l2 - l3, l1 - m1, l2 + m2}); ++k) {
    sum += (k % 2 == 0 ? 1 : -1) / (factorial(k) * factorial(l1 + l2 - l3 - k) * factorial(l1 - m1 - k) *
                                    factorial(l2 + m2 - k) * factorial(l3 - l2 + m1 + k) * factorial(l3 - l1 - m2 + k));
  }
  const long double triangle =
      factorial(l1 + l2 - l3) * factorial(l1 - l2 + l3) * factorial(l2 + l3 - l1) / factorial(l1 + l2 + l3 + 1);
  const long double spins = factorial(l1 + m1) * factorial(l1 - m1) * factorial(l2 + m2) * factorial(l2 - m2) *
                            factorial(l3 + m3) * factorial(l3 - m3);
  return static_cast<double>(((l1 - l2 - m3) % 2 == 0 ? 1 : -1) * std::sqrt(triangle * spins) * sum);
}

double h_squared(int l1, int l2, int l3) {
  return (2 * l1 + 1) * (2 * l2 + 1) * (2 * l3 + 1) / (4 * pi) * std::pow(wigner_3j(l1, l2, l3, 0, 0, 0), 2);
}

Tables random_tables(std::uint64_t seed, Index lmax, Index radii, Index late_modes, Index primordial_modes,
                     Index fields) {
  Random random(seed);
  Tables tables;
  for (Index n = 0; n < radii; ++n) tables.r.push_back((n > 0 ? tables.r.back() : 0) + 5 + 100 * random.uniform());
  tables.late_modes = scattered_modes(late_modes, random);
  tables.primordial_modes = scattered_modes(primordial_modes, random);
  // One function more than the modes use, on each side.
  const Index p = function_count(tables.late_modes) + 1;
  const Index p_prime = function_count(tables.primordial_modes) + 1;
  tables.late_modes = assign_fields(tables.late_modes, fields, p);
  tables.late_basis = random_array({fields * p, lmax + 1}, random);
  tables.projected_basis = random_array({fields, p_prime, radii, lmax + 1}, random);
  tables.cl = Array({fields, lmax + 1});
  for (Index n = 0; n < tables.cl.size(); ++n)
    tables.cl.data()[n] = (0.5 + random.uniform()) / std::pow(1 + n % (lmax + 1), 2);
  if (fields == 1) {
    tables.cl.reshape({lmax + 1});
    tables.projected_basis.reshape({p_prime, radii, lmax + 1});
  }
  return tables;
}

Tables unstable_tables(Index lmax, double power) {
  Tables tables = random_tables(1, lmax, 3, 1, 1);
  tables.late_modes = tables.primordial_modes = first_modes(4);
  tables.late_basis = Array({2, lmax + 1});
  tables.projected_basis = Array({2, 3, lmax + 1});
  for (Index l = 1; l <= lmax; ++l) {
    tables.late_basis(0, l) = 1;
    tables.late_basis(1, l) = static_cast<double>(l) / static_cast<double>(lmax);
    for (Index r = 0; r < 3; ++r) {
      tables.projected_basis(0, r, l) = std::pow(l, -power);
      tables.projected_basis(1, r, l) = std::pow(l, power);
    }
  }
  return tables;
}

Array brute_gamma_prime(const Tables& tables, int lmin, bool gosper) {
  const Index end = tables.late_basis.extent(1);
  const Index radii = length(tables.r);
  const Index functions = tables.projected_basis.size() / tables.cl.size() / radii;
  return sum_over_triples(tables, lmin, gosper, length(tables.primordial_modes), [&](Index m, const Sides& sides) {
    double integral = 0;
    for (Index r = 0; r < radii; ++r) {
      const double width = (tables.r[std::min(r + 1, radii - 1)] - tables.r[std::max<Index>(r - 1, 0)]) / 2;
      integral += width * tables.r[r] * tables.r[r] *
                  mean_of_orderings(tables.primordial_modes[m], sides, [&](int i, Side side) {
                    return tables.projected_basis.data()[((side.field * functions + i) * radii + r) * end + side.l];
                  });
    }
    for (const Side& side : sides) integral /= std::sqrt(tables.cl.data()[side.field * end + side.l]);
    return integral;
  });
}

Array brute_gram(const Tables& tables, int lmin) {
  return sum_over_triples(tables, lmin, false, length(tables.late_modes), [&](Index m, const Sides& sides) {
    const double states = (2 * sides[0].l + 1) * (2 * sides[1].l + 1) * (2 * sides[2].l + 1);
    return late_mode(tables, tables.late_modes[m], sides) / std::pow(states, 1.0 / 6);
  });
}

double column_error(const Array& found, const Array& expected, const Array* gram) {
  if (found.shape() != expected.shape() || found.empty()) return std::numeric_limits<double>::infinity();
  if (gram) {
    const PseudoInverse inverse(*gram, 1e-8);
    return column_error(inverse.whiten(found), inverse.whiten(expected));
  }
  Array difference = found;
  add_multiple(-1, expected.data(), difference.data(), found.size());
  const std::vector<double> errors = column_norms(difference);
  const std::vector<double> norms = column_norms(expected);
  double worst = 0;
  for (Index n = 0; n < length(norms); ++n) {
    if (errors[n] != 0) worst = worse(worst, errors[n] / norms[n]);
  }
  return worst;
}

}  // namespace modal::testing
