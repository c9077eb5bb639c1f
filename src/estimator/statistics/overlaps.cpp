#include "estimator/statistics/overlaps.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include "numerics/linear_algebra.hpp"
#include "numerics/pseudo_inverse.hpp"

namespace modal::detail {
namespace {

/// The relative error of the modelled response, for a bispectrum that is orthogonal to all the probes.
constexpr double model_error = 0.05;

Array products(const Array& rows, const Array& late) { return multiply(rows, late, Op::plain, Op::transposed); }

/// The response that the multipoles' own fractions suggest, for each row of coefficients, up to a common factor.
std::vector<double> modelled_responses(const Calibration& calibration, const Array& late, LateTerms& terms) {
  std::vector<double> fractions;
  for (const Triple& triple : terms.triples()) {
    double product = 1;
    for (int side = 0; side < 3; ++side)
      product *= std::max(calibration.transfer(triple.field[side], triple.l[side]), 1e-6);
    fractions.push_back(std::cbrt(product));
  }
  // The optimal filter lifts all three sides in the same deep fields.
  for (Index t = 0; calibration.is_optimal && t < length(fractions); ++t)
    fractions[t] *= terms.depth().gain[t] / terms.depth().passed[t];
  return terms.signal_means(late, fractions);
}

/// Returns the modelled responses, scaled to fit the measured ones of the probes. Well measured probes count most.
std::vector<double> likely_responses(const Calibration& calibration, const Array& late, LateTerms& terms) {
  std::vector<double> rows = calibration.probes.values();
  rows.insert(rows.end(), late.values().begin(), late.values().end());
  std::vector<double> modelled = modelled_responses(
      calibration, Array({calibration.count() + late.extent(0), late.extent(1)}, std::move(rows)), terms);
  double measured = 0;
  double expected = 0;
  for (Index probe = 0; probe < calibration.count(); ++probe) {
    const double weight = 1 / (std::pow(calibration.response_errors[probe], 2) + 1e-5);
    measured += weight * dot(&calibration.probes(probe, 0), &calibration.passed(probe, 0), late.extent(1));
    expected += weight * modelled[probe];
  }
  modelled.erase(modelled.begin(), modelled.begin() + calibration.count());
  for (double& response : modelled) response *= measured / expected;
  return modelled;
}

/// Each shape is its part along the probes, whose response to anything was measured, plus a rest with the model's.
void apply_response(const Calibration& calibration, const Array& late, const Array& along,
                    const TemplateBetas& templates, LateTerms& terms, Responses& found) {
  const Index shapes = late.extent(0);
  Array rest = late;
  add_multiple(-1, multiply(along, calibration.probes, Op::transposed).data(), rest.data(), rest.size());
  const std::vector<double> of_rest = likely_responses(calibration, rest, terms);
  const Array passed = products(calibration.passed, late);
  const Array& norms = found.norms;
  found.means = multiply(passed, along, Op::transposed);
  multiply_add(along, products(calibration.passed, rest), Op::transposed, Op::plain, found.means);
  const Array inside = multiply(along, along, Op::transposed);
  for (Index n = 0; n < norms.size(); ++n)
    found.means.data()[n] +=
        (norms.data()[n] - inside.data()[n]) * std::sqrt(of_rest[n / shapes] * of_rest[n % shapes]);

  Overlaps& overlaps = found.overlaps;
  const Array as_given =
      std::exchange(overlaps.templates, multiply(products(templates.beta, calibration.probes), passed));
  const Array with_rest = products(templates.beta, rest);
  for (Index n = 0; n < with_rest.size(); ++n)
    overlaps.templates.data()[n] += of_rest[n % shapes] * with_rest.data()[n];
  for (const Index row : templates.observed) std::copy_n(&as_given(row, 0), shapes, &overlaps.templates(row, 0));
  const std::vector<double> errors = column_norms(along, calibration.response_errors);
  for (Index s = 0; s < shapes; ++s) {
    const double ratio = found.means(s, s) / norms(s, s);

    for (Index term = 0; term < overlaps.lensing_scatter.extent(0); ++term) overlaps.lensing_scatter(term, s) *= ratio;
    overlaps.response[s] *= ratio;
    const double fraction_inside = inside(s, s) / norms(s, s);
    overlaps.response_error[s] =
        calibration.fsky * std::hypot(errors[s] * std::sqrt((2 - fraction_inside) / norms(s, s)),
                                      model_error * ratio * (1 - fraction_inside));
  }
}

/// Uneven noise widens the scatter of even weights, and the linear term brings the simulations' own noise. With twins
/// that noise is measured, and is left out here.
std::vector<double> expected_scatter(const Measurement& measurement, const Array& late, double fsky, LateTerms& terms) {
  const Index triples = measurement.twins.count();
  const Index simulations = measurement.simulated_beta.extent(0);
  std::vector<double> scatter(late.extent(0), 1);
  if (simulations == 0 || std::max(simulations, triples) >= few_simulations) return scatter;
  // Results of 1.1 and before have no response, without which the forecast says too little. They keep their own sigma.
  if (measurement.calibration.fsky == 0)
    scatter.assign(scatter.size(), std::numeric_limits<double>::quiet_NaN());
  else if (!measurement.calibration.is_optimal && !terms.bases().experiment->depths.empty())
    scatter = terms.signal_means(late, terms.depth().variance);
  for (double& value : scatter) value *= (triples > 0 ? 1 : 1 + 3 / static_cast<double>(simulations)) / fsky;
  return scatter;
}

void apply_pairs(const Measurement& measurement, const Array& along, Overlaps& overlaps) {
  const Calibration& calibration = measurement.calibration;
  overlaps.probed = multiply(products(measurement.simulated_beta, calibration.probes), along);
  auto [values, root] = symmetric_eigensystem(calibration.covariance);
  overlaps.pair_errors = along;
  for (Index probe = 0; probe < calibration.count(); ++probe) {
    for (Index other = 0; other < calibration.count(); ++other)
      root(probe, other) *= std::sqrt(std::max(values[probe], 0.0));
    for (Index s = 0; s < along.extent(1); ++s)
      overlaps.pair_errors(probe, s) *=
          calibration.sigma_errors[probe] * std::sqrt(calibration.covariance(probe, probe));
  }
  overlaps.pair_scatter = multiply(root, along);
}

}  // namespace

Responses responses_of(const Measurement& measurement, const Array& late, const Array& norms,
                       const TemplateBetas& templates, LateTerms& terms) {
  const Calibration& calibration = measurement.calibration;
  const Index shapes = late.extent(0);
  const bool is_known = calibration.fsky > 0;
  const double fsky = is_known ? calibration.fsky : terms.bases().experiment->fsky;
  const Array none({0, shapes});
  Responses found{
      {products(measurement.beta, late), products(measurement.simulated_beta, late), products(templates.beta, late),
       terms.lensing_scatter(late), none, none, none, std::vector(shapes, fsky),
       std::vector(shapes, is_known ? 0 : std::numeric_limits<double>::quiet_NaN()),
       expected_scatter(measurement, late, fsky, terms), calibration.has_own_simulations},
      norms,
      norms};
  if (measurement.twins.count() > 0) {
    found.overlaps.twins = measurement.twins;
    for (const auto part : twin_arrays) found.overlaps.twins.*part = products(measurement.twins.*part, late);
    found.overlaps.likeness = terms.likeness(late, calibration.is_optimal);
  }
  Array& scatter = found.overlaps.lensing_scatter;
  std::for_each_n(scatter.data(), scatter.size(), [&](double& value) { value /= std::sqrt(fsky); });
  if (calibration.count() == 0) return found;
  const Array along = products(calibration.duals, late);
  if (!calibration.passed.empty()) apply_response(calibration, late, along, templates, terms, found);
  if (!calibration.covariance.empty()) apply_pairs(measurement, along, found.overlaps);
  return found;
}

}  // namespace modal::detail
