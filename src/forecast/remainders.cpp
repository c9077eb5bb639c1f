#include "forecast/remainders.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/timers.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/radial_weights.hpp"

namespace modal::detail {
namespace {

/// Few enough that the allocator serves their late modes from memory that it has already.
constexpr Index triples_at_once = 512;

/// The radial weights of every second radius and the last; 0 on the others.
std::vector<double> halved_weights(const std::vector<double>& r, Integrator integrator) {
  const auto index = [&](Index n) { return std::min(2 * n, length(r) - 1); };
  std::vector<double> kept(r.size() / 2 + 1);
  for (Index n = 0; n < length(kept); ++n) kept[n] = r[index(n)];
  const std::vector<double> own = integration_weights(kept, integrator);
  std::vector<double> weights(r.size());
  for (Index n = 0; n < length(kept); ++n) weights[index(n)] = own[n] * kept[n] * kept[n];
  return weights;
}

SampledBispectra bispectra_at(const std::vector<Triple>& triples, const Problem& problem, const ProjectedModes& modes,
                              const Array& late_modes, const Array& primordial, const Array& late) {
  SampledBispectra values{multiply(late_modes, late), multiply(modes.at(triples), primordial)};
  for (Index t = 0; t < length(triples); ++t) {
    const auto [scale, weight] = weighting_of(problem, triples[t]);
    const double root = std::sqrt(weight);
    for (Index s = 0; s < primordial.extent(1); ++s) {
      values.held(t, s) *= root;
      values.missed(t, s) = root * scale * values.missed(t, s) - values.held(t, s);
    }
  }
  return values;
}

/// Receives one part of the sample: `missed` is what the late basis misses, (triple, shape), and `values` holds
/// the templates, (triple, template). Each triple is multiplied by the root of its weight.
using VisitPart = std::function<void(Index part, const Array& missed, const Array& values)>;

void for_each_part(const Problem& problem, const ProjectedModes& modes, const Array& primordial, const Array& late,
                   const TemplatesToSample& templates, const VisitPart& visit) {
  const Region region("remainder");
  const std::vector<Triple> all = sample_triples(problem.size, (8 + 4 * problem.size.fields) * 1024);
  const Index count = length(templates.bispectra);
  std::vector<std::vector<double>> of_templates(count);
  for (Index n = 0; n < count; ++n) of_templates[n] = weighted_values(*templates.bispectra[n], problem, all);
  const Index parts = std::min(length(all), round_up(ceil_div(length(all), triples_at_once), 8));
  for (Index part = 0; part < parts; ++part) {
    const Interval some = part_of({0, length(all)}, part, parts);
    const std::vector<Triple> triples(all.begin() + some.begin, all.begin() + some.end);
    const Array late_modes = late_modes_at(problem, triples);
    Array values = templates.held.empty() ? Array({some.size(), count}) : multiply(late_modes, templates.held);
    for (Index t = 0; t < some.size(); ++t) {
      const double root = std::sqrt(weighting_of(problem, triples[t]).weight);
      for (Index n = 0; n < count; ++n) values(t, n) = of_templates[n][some.begin + t] - root * values(t, n);
    }
    visit(part, bispectra_at(triples, problem, modes, late_modes, primordial, late).missed, values);
  }
}

/// From each part's squared norms. A part is an even sample too. Together they are more even than independent ones, so
/// the error errs on the high side.
Remainders summed(const std::vector<std::vector<double>>& by_part, Array with_templates) {
  const Index shapes = with_templates.extent(1);
  const auto count = static_cast<double>(by_part.size());
  Remainders sums{std::vector<double>(shapes), std::vector<double>(shapes), std::move(with_templates)};
  for (Index s = 0; s < shapes; ++s) {
    for (const std::vector<double>& part : by_part) sums.with_itself[s] += part[s];
    for (const std::vector<double>& part : by_part) sums.error[s] += std::pow(part[s] - sums.with_itself[s] / count, 2);
    sums.error[s] = std::sqrt(sums.error[s] * count / std::max(count - 1, 1.0));
  }
  return sums;
}

/// (triple, mode), each times the root of its weight: with all the radii, and with every second one.
std::array<Array, 2> modes_by_radii(const Problem& problem, const ProjectedModes& modes, const std::vector<double>& r,
                                    Integrator integrator) {
  const Region region("radii");
  const std::vector<Triple> triples = sample_triples(problem.size, 1024);
  std::array<Array, 2> both{modes.at(triples), modes.at(triples, halved_weights(r, integrator))};
  for (Array& values : both) {
    for (Index t = 0; t < length(triples); ++t) {
      const auto [scale, weight] = weighting_of(problem, triples[t]);
      const double factor = scale * std::sqrt(weight);
      for (Index n = 0; n < values.extent(1); ++n) values(t, n) *= factor;
    }
  }
  return both;
}

std::vector<double> squared_norms(const Array& columns) {
  std::vector<double> norms = column_norms(columns);
  for (double& norm : norms) norm *= norm;
  return norms;
}

std::vector<double> agreement_of_squares(std::vector<double> a, const std::vector<double>& b) {
  for (Index s = 0; s < length(a); ++s) a[s] = std::sqrt(std::min(a[s], b[s]) / std::max(a[s], b[s]));
  return a;
}

void add_to_form(const Array& values, Array& forms, Index number) {
  const Array form = multiply(values, values, Op::transposed);
  add_multiple(1, form.data(), &forms(number, 0, 0), form.size());
}

/// One of the forms at each column of the coefficients.
std::vector<double> evaluated(const Array& forms, Index number, const Array& coefficients) {
  const Index modes = coefficients.extent(0);
  const double* form = &forms(number, 0, 0);
  const Array images = multiply(Array({modes, modes}, {form, form + modes * modes}), coefficients);
  std::vector<double> values(coefficients.extent(1));
  for (Index n = 0; n < images.size(); ++n) values[n % length(values)] += images.data()[n] * coefficients.data()[n];
  for (double& value : values) value = std::max(value, 0.0);
  return values;
}

}  // namespace

Remainders sample_remainders(const Problem& problem, const ProjectedModes& modes, const Array& primordial,
                             const Array& late, const TemplatesToSample& templates) {
  std::vector<std::vector<double>> by_part;
  Array with_templates({length(templates.bispectra), primordial.extent(1)});
  for_each_part(problem, modes, primordial, late, templates, [&](Index, const Array& missed, const Array& values) {
    by_part.push_back(squared_norms(missed));
    multiply_add(values, missed, Op::transposed, Op::plain, with_templates);
  });
  return summed(by_part, std::move(with_templates));
}

std::vector<double> radial_agreement(const Problem& problem, const ProjectedModes& modes, const Array& primordial,
                                     const std::vector<double>& r, Integrator integrator) {
  const auto [all, halved] = modes_by_radii(problem, modes, r, integrator);
  return agreement_of_squares(squared_norms(multiply(all, primordial)), squared_norms(multiply(halved, primordial)));
}

RemainderForms remainder_forms(const BandBases& bases, const Problem& problem, const Array& gamma) {
  constexpr Index parts = 4;
  const Index count = problem.size.primordial_modes;
  Array identity({count, count});
  for (Index n = 0; n < count; ++n) identity(n, n) = 1;
  const ProjectedModes modes(problem);
  RemainderForms forms{Array({parts, count, count}), Array({count, 1}), Array({2, count, count})};
  const LateBispectrum lensing = lensing_bispectrum(*bases.experiment, bases.experiment->with_potential);
  for_each_part(problem, modes, identity, gamma, {{&lensing}},
                [&](Index part, const Array& missed, const Array& lensed) {
                  add_to_form(missed, forms.missed, part % parts);
                  multiply_add(missed, lensed, Op::transposed, Op::plain, forms.with_lensing);
                });
  const std::array<Array, 2> by_radii = modes_by_radii(problem, modes, bases.r, bases.integrator);
  for (Index n = 0; n < 2; ++n) add_to_form(by_radii[n], forms.by_radii, n);
  return forms;
}

Remainders RemainderForms::remainders(const Array& primordial) const {
  std::vector<std::vector<double>> by_part(missed.extent(0));
  for (Index part = 0; part < length(by_part); ++part) by_part[part] = evaluated(missed, part, primordial);
  return summed(by_part, multiply(with_lensing, primordial, Op::transposed));
}

std::vector<double> RemainderForms::radial_agreement(const Array& primordial) const {
  return agreement_of_squares(evaluated(by_radii, 0, primordial), evaluated(by_radii, 1, primordial));
}

SampledBispectra sample_bispectra(const Problem& problem, const ProblemSize& whole, const Array& primordial,
                                  const Array& late) {
  const Region region("remainder");
  std::vector<Triple> triples = sample_triples(whole, 4096 * whole.fields);
  std::stable_sort(triples.begin(), triples.end(), [](const Triple& a, const Triple& b) { return a.l[2] < b.l[2]; });
  const auto is_held = [&](const Triple& triple) { return triple.l[2] <= problem.size.lmax; };
  triples.erase(std::partition_point(triples.begin(), triples.end(), is_held), triples.end());
  return bispectra_at(triples, problem, ProjectedModes(problem, triples), late_modes_at(problem, triples), primordial,
                      late);
}

void SampledBispectra::add(const SampledBispectra& other, const Array& coefficients) {
  for (const auto part : {&SampledBispectra::held, &SampledBispectra::missed}) {
    Array more = multiply(other.*part, coefficients);
    if (more.size() > (this->*part).size()) std::swap(more, this->*part);
    add_multiple(1, more.data(), (this->*part).data(), more.size());
  }
}

SampledBispectra::Split SampledBispectra::split_remainder(Index column, double norm) const {
  double crossed = 0;
  double square = 0;
  double variance = 0;
  for (Index t = 0; t < held.extent(0); ++t) {
    const double rest = missed(t, column);
    crossed += held(t, column) * rest;
    square += rest * rest;
    variance += std::pow(rest * (2 * held(t, column) + rest), 2);
  }
  return {crossed / norm, std::max(square - crossed * crossed / norm, 0.0), std::sqrt(variance)};
}

}  // namespace modal::detail
