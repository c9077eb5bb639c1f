#include "forecast/late_terms.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include "basis/modes.hpp"
#include "forecast/lensing.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

/// The covariance of the whitened fields (TT, TE and EE), with the noise variance of each field times a factor.
std::array<double, 3> covariance_with(const Experiment& experiment, const Decorrelation& fields,
                                      const PerField<double>& noise, Index l) {
  std::array<double, 3> covariance{1, 0, 1};
  for (Index x = 0; x < length(experiment.fields); ++x) {
    const ObservedField& observed = experiment.fields[x];
    if (!observed.covers(l) || experiment.instruments[observed.field].noise.empty()) continue;
    const double excess = (noise[observed.field] - 1) * experiment.instruments[observed.field].deconvolved_noise(l);
    PerField<double> in{};
    for (Index f = 0; f < length(experiment.fields); ++f)
      in[f] = fields.mix(f, x, l) / std::sqrt(fields.variance(f, l));
    for (int n = 0; n < 3; ++n) covariance[n] += excess * in[n / 2] * in[(n + 1) / 2];
  }
  return covariance;
}

DepthTerms depth_terms(const Experiment& experiment, const std::vector<Triple>& triples) {
  const std::vector<double> start(triples.size(), experiment.depths.empty() ? 1 : 0);
  DepthTerms terms{start, start, start, start, start, std::vector<double>(triples.size(), 1)};
  const Decorrelation fields = decorrelate(experiment.total, experiment.fields);
  for (Index t = 0; !experiment.depths.empty() && t < length(triples); ++t) {
    std::array<double, 3> means{};
    std::array<double, 3> mean_ks{};
    for (Index n = 0; n < experiment.depths.extent(0); ++n) {
      const double area = experiment.depths(n, 0);
      const PerField<double> noise{experiment.depths(n, 1), experiment.depths(n, 2)};
      double product = 1;
      double alike = 1;
      for (int side = 0; side < 3; ++side) {
        const Index l = triples[t].l[side];
        const bool is_first = triples[t].field[side] == 0;
        const auto [tt, te, ee] = covariance_with(experiment, fields, noise, l);
        const double w = (is_first ? ee : tt) / (tt * ee - te * te);
        const double k =
            covariance_with(experiment, fields, {std::sqrt(noise[0]), std::sqrt(noise[1])}, l)[is_first ? 0 : 2];
        product *= w;
        alike *= k;
        means[side] += area * w;
        mean_ks[side] += area * k;
      }
      terms.gain[t] += area * product;
      terms.variance[t] += area / product;
      terms.alike[t] += area * alike;
      terms.alike_if_optimal[t] += area * product * alike;
    }
    terms.passed[t] = std::cbrt(means[0] * means[1] * means[2]);
    terms.alike_if_rough[t] = mean_ks[0] * mean_ks[1] * mean_ks[2];
  }
  return terms;
}

}  // namespace

ProblemSize size_of(const BandBases& bases) {
  const Index fields = length(bases.fields());
  ProblemSize size = problem_size(bases.multipoles(), fields, length(bases.r), bases.late_modes,
                                  bases.late_basis.extent(0) / fields, bases.primordial_modes);
  size.is_smooth = bases.rules().is_default;
  return size;
}

Problem late_side_of(const BandBases& bases, Index lmax) {
  const Index fields = length(bases.fields());
  Problem problem;
  problem.size = problem_size({bases.multipoles().begin, lmax + 1}, fields, 1, bases.late_modes,
                              bases.late_basis.extent(0) / fields, {{0, 0, 0}});
  problem.size.late_functions = bases.late_basis.extent(0) / fields;
  problem.late = with_columns(bases.late_basis, lmax + 1);
  problem.leg_weight = Array({fields, problem.size.lmax + 1});
  problem.late_modes = each_sorted(bases.late_modes);
  return problem;
}

Problem late_side_of(const BandBases& bases) {
  Problem problem = late_side_of(bases, bases.lmax());
  const Array variance = decorrelate(bases.experiment->total, bases.fields()).variance;
  for (Index f = 0; f < problem.size.fields; ++f) {
    for (Index l = problem.size.lmin; l <= problem.size.lmax; ++l)
      problem.leg_weight(f, l) = 1 / (v_factor(l) * std::sqrt(variance(f, l)));
  }
  return problem;
}

Array LateTerms::lensing_scatter(const Array& late) {
  if (!lensing_form_) lensing_form_ = lensing_scatter_form(bases_);
  return multiply(*lensing_form_, late, Op::plain, Op::transposed);
}

const std::vector<Triple>& LateTerms::triples() {
  if (!triples_.empty()) return triples_;
  const Problem problem = late_side_of(bases_, bases_.lmax());
  triples_ = sample_triples(problem.size, 1536 * problem.size.fields);
  modes_ = late_modes_at(problem, triples_);
  for (Index t = 0; t < length(triples_); ++t) {
    const auto [l1, l2, l3] = triples_[t].l;
    const double root = std::sqrt(triples_[t].weight) / (v_factor(l1) * v_factor(l2) * v_factor(l3));
    std::for_each_n(&modes_(t, 0), modes_.extent(1), [=](double& value) { value *= root; });
  }
  return triples_;
}

std::vector<double> LateTerms::signal_means(const Array& late, const std::vector<double>& values) {
  const Index count = length(triples());
  const Array bispectra = multiply(late, modes_, Op::plain, Op::transposed);
  std::vector<double> means(late.extent(0));
  for (Index s = 0; s < length(means); ++s) {
    double signal = 0;
    for (Index t = 0; t < count; ++t) {
      signal += bispectra(s, t) * bispectra(s, t);
      means[s] += bispectra(s, t) * bispectra(s, t) * values[t];
    }
    means[s] = signal > 0 ? means[s] / signal : 1;
  }
  return means;
}

double LateTerms::missed_square(const LateBispectrum& bispectrum, const double* late) {
  std::vector<double> missed = weighted_values(bispectrum, late_side_of(bases_), triples());
  for (Index t = 0; t < length(missed); ++t) missed[t] -= dot(&modes_(t, 0), late, modes_.extent(1));
  return dot(missed.data(), missed.data(), length(missed));
}

const DepthTerms& LateTerms::depth() {
  return depth_ ? *depth_ : depth_.emplace(depth_terms(*bases_.experiment, triples()));
}

std::vector<double> LateTerms::depth_gain(const Array& late) {
  return bases_.experiment->depths.empty() ? std::vector<double>(late.extent(0), 1) : signal_means(late, depth().gain);
}

Likeness LateTerms::likeness(const Array& late, bool is_optimal) {
  // Even noise leaves only the errors of the pixels' quadrature.
  constexpr double least_error = 0.002;
  Likeness found{std::vector<double>(late.extent(0), 1), std::vector<double>(late.extent(0), least_error)};
  if (bases_.experiment->depths.empty()) return found;
  found.value = signal_means(late, is_optimal ? depth().alike_if_optimal : depth().alike);
  const std::vector<double> gain = depth_gain(late);
  const std::vector<double> if_rough = signal_means(late, depth().alike_if_rough);
  for (Index s = 0; s < late.extent(0); ++s) {
    if (is_optimal) found.value[s] /= gain[s];
    // The model takes the depth as constant over a wavelength. It is trusted to a quarter of its own effects.
    found.error[s] = std::hypot(least_error, (1 - found.value[s]) / 4, (found.value[s] - if_rough[s]) / 4);
  }
  return found;
}

void add_lensing_and_depth(Forecast& forecast, const Experiment& experiment, const Array& lensing_scatter,
                           std::vector<double> depth_gain) {
  const Index shapes = length(forecast.names);
  std::vector<double> added = column_norms(lensing_scatter);
  for (Index s = 0; s < shapes; ++s) added[s] *= std::sqrt(experiment.fsky) / (6 * forecast.fisher(s, s));
  if (experiment.potential.empty()) added.assign(shapes, std::numeric_limits<double>::quiet_NaN());
  forecast.depth_gain = std::move(depth_gain);
  std::vector<double> roots = forecast.depth_gain;
  for (Index s = 0; s < shapes; ++s) {
    roots[s] = std::sqrt(roots[s]);
    for (auto* sigma :
         {&forecast.sigma, &forecast.sigma_marginalised, &forecast.sigma_optimal, &forecast.sigma_optimal_error})
      (*sigma)[s] /= roots[s];
  }
  scale_both_sides(roots, forecast.fisher);
  for (Index s = 0; s < shapes; ++s) forecast.sigma_lensed.push_back(std::hypot(forecast.sigma[s], added[s]));
}

}  // namespace modal::detail
