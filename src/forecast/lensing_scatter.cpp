#include "forecast/lensing.hpp"

#include <algorithm>
#include <cmath>
#include "core/backend.hpp"
#include "core/timers.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/triangle_weight.hpp"
#include "projection/common/problem.hpp"

namespace modal::detail {
namespace {

/// A multipole that stands for those around it.
struct WeightedMultipole {
  Index l;
  double weight;
};

/// U_L is smooth, so the sum over L is that of a broken line through few.
std::vector<WeightedMultipole> long_sides(Interval multipoles) {
  std::vector<WeightedMultipole> sides{{multipoles.begin, 0.5}};
  for (Index l = multipoles.begin; l < multipoles.end - 1;) {
    const Index step = std::min(1 + l / 8, multipoles.end - 1 - l);
    sides.back().weight += static_cast<double>(step) / 2;
    sides.push_back({l += step, static_cast<double>(step) / 2});
  }
  sides.back().weight += 0.5;
  return sides;
}

/// The centres of cells that are narrow beside an acoustic peak.
std::vector<WeightedMultipole> lower_short_sides(Interval multipoles) {
  std::vector<WeightedMultipole> sides;
  for (Index l = multipoles.begin; l < multipoles.end;) {
    const Index reach = std::min({l / 40, Index{8}, (multipoles.end - 1 - l) / 2});
    sides.push_back({l + reach, static_cast<double>(2 * reach + 1)});
    l += 2 * reach + 1;
  }
  return sides;
}

/// The factors of the two short sides of a triangle. Both arrays are (observed field, l, late function).
struct ShortSides {
  Array filters;  ///< from an observed field to the function's map
  Array sources;  ///< the filters times the spectra with the field that is lensed
};

ShortSides short_sides(const BandBases& bases, const Decorrelation& uncorrelated) {
  const Index fields = length(bases.fields());
  const Index functions = bases.late_basis.extent(0);
  const Interval multipoles = bases.multipoles();
  ShortSides sides{Array({fields, multipoles.end, functions}), Array({fields, multipoles.end, functions})};
  for (Index l = multipoles.begin; l < multipoles.end; ++l) {
    const double v = v_factor(l);
    for (Index n = 0; n < functions * fields; ++n) {
      const Index j = n / fields;
      const Index y = n % fields;
      const Index f = j * fields / functions;
      const double filter =
          bases.late_basis(j, l) * uncorrelated.mix(f, y, l) / (v * std::sqrt(uncorrelated.variance(f, l)));
      sides.filters(y, l, j) = filter;
      for (Index z = 0; z < fields; ++z)
        sides.sources(z, l, j) +=
            filter * bases.experiment->lensed.between(bases.fields()[y].field, bases.fields()[z].field)[l];
    }
  }
  return sides;
}

/// (j, k): the response of the maps' product M_j M_k to the potential at L, of which the symmetric part counts.
Array pair_responses(const BandBases& bases, const ShortSides& sides, const TriangleWeight& h2, Index long_side) {
  const Index functions = bases.late_basis.extent(0);
  const Interval multipoles = bases.multipoles();
  const auto squared = [](Index l) { return static_cast<double>(l * (l + 1)); };
  Array pairs({functions, functions});
  Array upper({2, functions});
  for (Index z = 0; z < length(bases.fields()); ++z) {
    for (const auto [l1, cell] : lower_short_sides(multipoles)) {
      std::fill_n(upper.data(), upper.size(), 0);
      const Index first = std::max(l1 + long_side % 2, long_side - l1);
      for (Index l2 = first; l2 < std::min(multipoles.end, l1 + long_side + 1); l2 += 2) {
        const double a = squared(l1);
        const double b = squared(l2);
        const double d = a + b - squared(long_side);
        double weight = cell * h2(l1, l2, long_side) / (l1 == l2 ? 4 : 2);
        if (bases.fields()[z].field == polarisation)
          weight *= (d * (d - 2) - 2 * a * b) / (2 * std::sqrt(a * (a - 2) * b * (b - 2)));
        add_multiple(weight * (squared(long_side) + a - b), &sides.filters(z, l2, 0), &upper(0, 0), functions);
        add_multiple(weight * (squared(long_side) + b - a), &sides.sources(z, l2, 0), &upper(1, 0), functions);
      }
      for (Index j = 0; j < functions; ++j) {
        add_multiple(sides.sources(z, l1, j), &upper(0, 0), &pairs(j, 0), functions);
        add_multiple(sides.filters(z, l1, j), &upper(1, 0), &pairs(j, 0), functions);
      }
    }
  }
  return pairs;
}

}  // namespace

Array lensing_scatter_form(const BandBases& bases) {
  const Index modes = length(bases.late_modes);
  if (bases.experiment->potential.empty()) return Array({0, modes});
  const Region region("lensing_scatter");
  const Index fields = length(bases.fields());
  const Interval multipoles = bases.multipoles();
  const Decorrelation uncorrelated = decorrelate(bases.experiment->total, bases.fields());
  const ShortSides sides = short_sides(bases, uncorrelated);
  const TriangleWeight h2(multipoles.end - 1);
  const std::vector<WeightedMultipole> longs = long_sides(multipoles);
  Array form({length(longs) * (fields + 1), modes});
  for_each_on_host("Modal::Lensing::scatter", length(longs), [&](Index number) {
    const Index l = longs[number].l;
    const Array pairs = pair_responses(bases, sides, h2, l);
    const double factor = std::sqrt(longs[number].weight / static_cast<double>(2 * l + 1)) / v_factor(l);
    Array response({fields, modes});
    for (Index n = 0; n < 3 * modes; ++n) {
      const Mode& mode = bases.late_modes[n / 3];
      const auto [i, j, k] = std::array{mode[n % 3], mode[(n + 1) % 3], mode[(n + 2) % 3]};
      response(i * fields / bases.late_basis.extent(0), n / 3) +=
          factor * bases.late_basis(i, l) * (pairs(j, k) + pairs(k, j));
    }
    double* terms = &form(number * (fields + 1), 0);
    add_multiple(std::sqrt(bases.experiment->potential[l]), response.data(), terms, response.size());
    for (Index n = 0; n < fields * fields; ++n) {
      const Index f = n / fields;
      const ObservedField& observed = bases.fields()[n % fields];
      if (!observed.covers(l)) continue;
      const double crossed = uncorrelated.mix(f, n % fields, l) * bases.experiment->with_potential[observed.field][l];
      add_multiple(crossed / std::sqrt(uncorrelated.variance(f, l)), &response(f, 0), terms + response.size(), modes);
    }
  });
  return form;
}

}  // namespace modal::detail
