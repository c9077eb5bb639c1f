#include "cosmology/band_bases.hpp"

#include "core/backend.hpp"
#include "core/memory.hpp"
#include "core/timers.hpp"
#include "cosmology/carrier.hpp"
#include "cosmology/power_band.hpp"
#include "numerics/spline.hpp"

namespace modal::detail {
namespace {

/// Returns an array like the projected functions, with a place for every multipole.
Array room_for_projection(const BandBases& bases) {
  std::vector<Index> shape = bases.projected.shape();
  shape.at(shape.size() - 1) = bases.multipoles().end;
  return large_array(shape);
}

/// Lays out the projected functions by multipole. It serves a transfer file that has every multipole.
Array copy_projection(const BandBases& bases) {
  const Interval multipoles = bases.multipoles();
  const Index samples = length(bases.ell);
  Array result = room_for_projection(bases);
  for_each_on_host("Modal::Tables::copy", bases.projected.size() / samples, [&](Index function) {
    std::copy_n(bases.projected.data() + function * samples + multipoles.begin - bases.ell.front(), multipoles.size(),
                result.data() + function * multipoles.end + multipoles.begin);
  });
  return result;
}

/// q~ of T and E themselves at every multipole, as (field, i, r, l).
Array interpolate_projection(const BandBases& bases) {
  // l (l + 1) q~ is flat where q~ itself is steep, at low l.
  const auto flattening = [](Index l) { return static_cast<double>(l * (l + 1)); };
  const Index samples = length(bases.ell);
  Array flattened = bases.projected;
  for (Index n = 0; n < flattened.size(); ++n) flattened.data()[n] *= flattening(bases.ell[n % samples]);
  constexpr int degree = 5;
  const Splines splines({bases.ell.begin(), bases.ell.end()}, std::move(flattened), degree);

  const Interval multipoles = bases.multipoles();
  // The multipoles between two knots share their coefficients.
  constexpr Index terms = degree + 1;
  Array weights({terms, multipoles.end});
  std::vector<std::pair<Index, Interval>> spans;
  for (Index l = multipoles.begin; l < multipoles.end; ++l) {
    const Splines::Stencil stencil = splines.at(static_cast<double>(l));
    for (Index n = 0; n < terms; ++n) weights(n, l) = stencil.values[n] / flattening(l);
    if (spans.empty() || spans.back().first != stencil.first) spans.push_back({stencil.first, {l, l}});
    spans.back().second.end = l + 1;
  }
  Array result = room_for_projection(bases);
  for_each_on_host("Modal::Tables::interpolate", bases.projected.size() / samples, [&](Index function) {
    double* row = result.data() + function * multipoles.end;
    const double* weight = weights.data();
    const Index stride = multipoles.end;
    for (const auto& [first, span] : spans) {
      std::array<double, terms> own{};
      std::copy_n(splines.coefficients(function) + first, std::min(terms, samples - first), own.begin());
      const Interval run = span;
#pragma omp simd
      for (Index l = run.begin; l < run.end; ++l) {
        double sum = 0;
        for (Index n = 0; n < terms; ++n) sum += own[n] * weight[n * stride + l];
        row[l] = sum;
      }
    }
  });
  return result;
}

}  // namespace

const FamilyRules& BandBases::rules() const {
  static const FamilyRules defaults;
  return primordial.family == Family::carrier  ? carrier_rules
         : primordial.family == Family::powers ? power_rules
                                               : defaults;
}

std::vector<int> multipoles_up_to(std::vector<int> ell, Index lmax) {
  ell.resize(std::min(std::lower_bound(ell.begin(), ell.end(), lmax) - ell.begin() + 4, length(ell)));
  return ell;
}

Array tabulate_late_basis(const BasisChoice& choice, const std::vector<ObservedField>& fields) {
  Array table({length(fields) * choice.count, multipoles_of(fields).end});
  std::vector<double> values(choice.count);
  for (Index f = 0; f < length(fields); ++f) {
    const ObservedField& observed = fields[f];
    const Basis basis = Basis::late(choice, static_cast<double>(observed.lmin), static_cast<double>(observed.lmax));
    for (Index l = observed.lmin; l <= observed.lmax; ++l) {
      basis.evaluate(static_cast<double>(l), values.data());
      for (Index i = 0; i < choice.count; ++i) table(f * choice.count + i, l) = values[i];
    }
  }
  return table;
}

Tables make_tables(const BandBases& bases) {
  const Region region("tables");
  Decorrelation fields = decorrelate(bases.experiment->total, bases.fields());
  Array projected = bases.has_every_multipole() ? copy_projection(bases) : interpolate_projection(bases);
  const Index count = length(bases.fields());
  const Index multipoles = projected.extent(3);
  for_each_on_host("Modal::Tables::decorrelate", count > 1 ? projected.extent(1) : 0, [&](Index i) {
    for (Index r = 0; r < length(bases.r); ++r) {
      // The mix is lower triangular, so going down the fields overwrites nothing that is still needed.
      for (Index f = count - 1; f >= 0; --f) {
        double* row = &projected(f, i, r, 0);
        for (Index l = 0; l < multipoles; ++l) row[l] *= fields.mix(f, f, l);
        for (Index l = 0; f > 0 && l < multipoles; ++l) row[l] += fields.mix(f, 0, l) * projected(0, i, r, l);
      }
    }
  });
  if (count == 1) {
    projected.reshape({projected.extent(1), projected.extent(2), multipoles});
    fields.variance.reshape({multipoles});
  }
  return {bases.r,          std::move(fields.variance), bases.late_basis, std::move(projected),
          bases.late_modes, bases.primordial_modes};
}

}  // namespace modal::detail
