#include <cmath>

#include "basis/modes.hpp"
#include "forecast/late_terms.hpp"
#include "forecast/lensing.hpp"
#include "numerics/linear_algebra.hpp"
#include "projection/common/triples.hpp"
#include "stores/result_file.hpp"
#include "support/program.hpp"

namespace modal::testing {
namespace {

/// The lensing bispectrum of T and E themselves, from 3j symbols.
double lensing_from_3j(const Experiment& experiment, const std::array<int, 3>& l, const std::array<Index, 3>& fields) {
  double sum = 0;
  for (const auto& [a, b, c] : orderings) {
    const int spin = fields[c] == polarisation ? 2 : 0;
    const double coupling = (l[a] * (l[a] + 1) + l[b] * (l[b] + 1) - l[c] * (l[c] + 1)) / 2.0 *
                            wigner_3j(l[c], l[a], l[b], spin, 0, -spin) / wigner_3j(l[c], l[a], l[b], 0, 0, 0);
    sum += coupling * experiment.with_potential[fields[a]][l[a]] *
           experiment.lensed.between(Field(fields[b]), Field(fields[c]))[l[b]];
  }
  return sum;
}

/// The bases of T and E to l = 24.
BandBases small_bases() {
  const Sandbox box;
  box.result(small_sky(24, 4) + "fields: [T, E]\nradial.refine: 0.1");
  return read_result(box / "in.h5").bands.front().bases;
}

LateBispectrum small_lensing(const BandBases& bases) {
  return lensing_bispectrum(*bases.experiment, bases.experiment->with_potential);
}

}  // namespace

TEST_CASE("lensing's beta is the same wherever the direct sum hands over to the separable one", "[lensing]") {
  const BandBases bases = small_bases();
  const LateBispectrum lensing = small_lensing(bases);
  const Problem late = late_side_of(bases);
  Scheduler scheduler{Parallelism()};
  const SplitBeta whole = split_beta(lensing, late, LegendreTable(2, 24), 0, scheduler);
  SplitBeta split = split_beta(lensing, late, LegendreTable(2, 24), GENERATE(7, 8), scheduler);
  add_multiple(-1, whole.beta.data(), split.beta.data(), split.beta.size());
  CHECK(column_norms(split.beta)[0] < 1e-7 * column_norms(whole.beta)[0]);
  CHECK(column_norms(split.rounding)[0] < 0.5 * column_norms(whole.rounding)[0]);
}

TEST_CASE("the separable lensing modes equal the form with 3j symbols, for T and E", "[lensing]") {
  const BandBases bases = small_bases();
  const LateBispectrum lensing = small_lensing(bases);
  const Problem problem = lensing.against(late_side_of(bases));
  const ProjectedModes modes(problem);
  const Array mix = decorrelate(bases.experiment->total, bases.fields()).mix;
  for (const auto& l : {std::array{2, 2, 2}, std::array{3, 21, 22}, std::array{9, 14, 23}, std::array{24, 13, 17}}) {
    for (Index assignment = 0; assignment < 8; ++assignment) {
      const auto fields = assigned_fields(assignment, 2);
      double expected = 0;
      for (Index other = 0; other < 8; ++other) {
        const auto x = assigned_fields(other, 2);
        expected += mix(fields[0], x[0], l[0]) * mix(fields[1], x[1], l[1]) * mix(fields[2], x[2], l[2]) *
                    lensing_from_3j(*bases.experiment, l, x);
      }
      const double found = multiply(modes.at({Triple{{l[0], l[1], l[2]}, fields, 1}}), lensing.coefficients)(0, 0);
      CAPTURE(l, fields);
      CHECK(found / expected == Approx(1).epsilon(1e-7));
    }
  }
}

TEST_CASE("the bias and the captured share do not depend on a poor late basis", "[lensing]") {
  const Sandbox box;
  const auto figures = [&](int late_modes) {
    const Hdf5Reader file =
        box.result(small_sky(400, 20) + "shapes: [local]", "late.modes=" + std::to_string(late_modes));
    const double share = file.numbers("/forecast/late_share")[0];
    return std::array{share, file.numbers("/forecast/sigma")[0] * std::sqrt(share),
                      file.numbers("/forecast/lensing_bias")[0]};
  };
  const auto [poor_share, poor_sigma, poor_bias] = figures(4);
  const auto [share, sigma, bias] = figures(220);
  CHECK(poor_share < 0.9);
  CHECK(share > 0.995);
  CHECK(poor_sigma == Approx(sigma).epsilon(0.01));
  CHECK(poor_bias == Approx(bias).margin(0.005 * sigma));
}

}  // namespace modal::testing
