#include "cosmology/check_tables.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "basis/modes.hpp"
#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "cosmology/radial_grid.hpp"

namespace modal::detail {
namespace {

template <class Test>
void check_values(const std::string& name, const Array& array, Index lmin, Index lmax, const char* demand,
                  const Test& holds) {
  const Index stride = array.shape().back();
  for (Index row = 0; row < array.size(); row += stride) {
    const double* values = array.data() + row;
    if (std::count_if(values + lmin, values + lmax + 1, holds) > lmax - lmin) continue;
    const double* bad = std::find_if_not(values + lmin, values + lmax + 1, holds);
    std::vector<Index> place = array.shape();
    for (Index axis = array.rank() - 1, rest = bad - array.data(); axis >= 0; rest /= array.extent(axis--)) {
      place[axis] = rest % array.extent(axis);
    }
    refuse("{}[{}] is {}; it must be {}", name, fmt::join(place, ", "), *bad, demand);
  }
}

}  // namespace

void require_finite(const std::string& name, const Array& array, Index first, Index last) {
  check_values(name, array, first, last, "finite", [](double x) { return std::isfinite(x); });
}

void check_table_shapes(Index radii, const std::vector<Index>& cl, const std::vector<Index>& late_basis,
                        const std::vector<Index>& projected_basis) {
  if (cl.empty() || cl.size() > 2 || (cl.size() == 2 && cl[0] != 1 && cl[0] != 2) || cl.back() < 1) {
    refuse("/cl has the shape ({}); it must be (lmax + 1), or (2, lmax + 1) for two fields", fmt::join(cl, ", "));
  }
  const Index fields = cl.size() == 2 ? cl[0] : 1;
  const Index multipoles = cl.back();
  if (multipoles - 1 > limits::lmax)
    refuse("/cl reaches l = {}; the limit on lmax is {}", multipoles - 1, limits::lmax);
  const auto is_function_count = [](Index count) { return count >= 1 && count <= limits::functions; };
  if (late_basis.size() != 2 || late_basis[1] != multipoles || late_basis[0] % fields != 0 ||
      !is_function_count(late_basis[0] / fields)) {
    refuse("/late_basis has the shape ({}); to go with /cl it must be (p, {}), with 1 to {} functions for each field",
           fmt::join(late_basis, ", "), multipoles, limits::functions);
  }
  std::vector<Index> expected = cl;
  const Index functions = projected_basis.size() == cl.size() + 2 ? projected_basis[cl.size() - 1] : 0;
  expected.insert(expected.end() - 1, {functions, radii});
  if (projected_basis != expected || !is_function_count(functions)) {
    refuse("/projected_basis has the shape ({}); to go with /r and /cl it must be ({}p, {}, {}), with p from 1 to {}",
           fmt::join(projected_basis, ", "), cl.size() == 2 ? fmt::format("{}, ", fields) : "", radii, multipoles,
           limits::functions);
  }
}

void check_tables(const Tables& tables, Index lmin, Index lmax) {
  located("/r", [&] { check_radii(tables.r); });
  check_table_shapes(length(tables.r), tables.cl.shape(), tables.late_basis.shape(), tables.projected_basis.shape());
  if (lmax > highest_multipole(tables)) {
    refuse("lmax is {}, but /cl ends at l = {}", lmax, highest_multipole(tables));
  }
  if (lmin < 0 || lmin > lmax) refuse("lmin is {}; it must be from 0 to lmax, which is {}", lmin, lmax);
  check_modes(tables.late_modes, tables.late_basis.extent(0), rows_in("/late_modes"));
  check_modes(tables.primordial_modes, tables.projected_basis.extent(tables.projected_basis.rank() - 3),
              rows_in("/primordial_modes"));
  check_values("/cl", tables.cl, lmin, lmax, "positive and finite", [](double x) { return x > 0 && std::isfinite(x); });
  require_finite("/late_basis", tables.late_basis, lmin, lmax);
  require_finite("/projected_basis", tables.projected_basis, lmin, lmax);
}

}  // namespace modal::detail
