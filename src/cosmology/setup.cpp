#include "cosmology/setup.hpp"

#include "core/backend.hpp"
#include "core/timers.hpp"
#include "numerics/spline.hpp"

namespace modal::detail {
namespace {

/// q~ of T and E themselves at every multipole, as (channel, i, r, l).
Array interpolate_projection(const Setup& setup) {
  // l (l + 1) q~ is flat where q~ itself is steep, at low l.
  const auto flattening = [](Index l) { return static_cast<double>(l * (l + 1)); };
  const Index samples = length(setup.ell);
  Array flattened = setup.projected;
  for (Index n = 0; n < flattened.size(); ++n) flattened.data()[n] *= flattening(setup.ell[n % samples]);
  const Splines splines({setup.ell.begin(), setup.ell.end()}, std::move(flattened), 5);

  const Interval multipoles = multipoles_of(setup.channels);
  std::vector<Splines::Stencil> stencils(multipoles.end);
  for (Index l = multipoles.begin; l < multipoles.end; ++l) {
    stencils[l] = splines.at(static_cast<double>(l));
    for (double& value : stencils[l].values) value /= flattening(l);
  }
  std::vector<Index> shape = setup.projected.shape();
  shape.back() = multipoles.end;
  Array result(shape);
  for_each_on_host("Modal::Setup::interpolate", setup.projected.size() / samples, [&](Index function) {
    double* row = result.data() + function * multipoles.end;
    for (Index l = multipoles.begin; l < multipoles.end; ++l) row[l] = splines.value(function, stencils[l]);
  });
  return result;
}

}  // namespace

Array tabulate_late_basis(const BasisChoice& choice, const std::vector<Channel>& channels) {
  Array table({length(channels) * choice.count, multipoles_of(channels).end});
  std::vector<double> values(choice.count);
  for (Index f = 0; f < length(channels); ++f) {
    const Channel& channel = channels[f];
    const Basis basis = Basis::late(choice, static_cast<double>(channel.lmin), static_cast<double>(channel.lmax));
    for (Index l = channel.lmin; l <= channel.lmax; ++l) {
      basis.evaluate(static_cast<double>(l), values.data());
      for (Index i = 0; i < choice.count; ++i) table(f * choice.count + i, l) = values[i];
    }
  }
  return table;
}

Tables make_tables(const Setup& setup) {
  const Region region("tables");
  Decorrelation fields = decorrelate(setup.total, setup.channels);
  Array projected = interpolate_projection(setup);
  const Index count = length(setup.channels);
  const Index multipoles = projected.extent(3);
  for_each_on_host("Modal::Setup::decorrelate", projected.extent(1), [&](Index i) {
    for (Index r = 0; r < length(setup.r); ++r) {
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
  return {setup.r,          std::move(fields.variance), setup.late_basis, std::move(projected),
          setup.late_modes, setup.primordial_modes};
}

}  // namespace modal::detail
