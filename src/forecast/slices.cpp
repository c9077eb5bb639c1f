#include "forecast/slices.hpp"

#include <cmath>

#include "basis/modes.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {

Array bispectrum_along(const Slice& slice, const Experiment& experiment, const ProjectedModes& modes,
                       const Array& coefficients) {
  // The tables hold uncorrelated fields. The second field is its own field less `mix` times the first field.
  const Array mix = decorrelate(experiment.total, experiment.fields).mix;
  const Index points = length(slice.multipoles);
  Array values({points, coefficients.extent(0)});
  for (Index choice = 0; choice < 8; ++choice) {
    const std::array<Index, 3> fields = assigned_fields(choice, 2);
    if (fields[0] > slice.fields[0] || fields[1] > slice.fields[1] || fields[2] > slice.fields[2]) continue;
    std::vector<Triple> triples;
    for (const auto& l : slice.multipoles) {
      Triple triple{l, fields, std::pow(1e6 * experiment.cosmology.t_cmb, 3)};
      for (int side = 0; side < 3; ++side) {
        if (fields[side] != slice.fields[side]) triple.weight *= -mix(1, 0, l[side]);
      }
      triples.push_back(triple);
    }
    const Array part = modes.at(triples);
    for (Index t = 0; t < points; ++t) add_multiple(triples[t].weight, &part(t, 0), &values(t, 0), values.extent(1));
  }
  return multiply(coefficients, values, Op::transposed, Op::transposed);
}

}  // namespace modal::detail
