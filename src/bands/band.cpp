#include "bands/band.hpp"

#include <algorithm>

#include "cosmology/bessel_projection.hpp"
#include "cosmology/carrier.hpp"
#include "forecast/late_functions.hpp"
#include "numerics/linear_algebra.hpp"
#include "projection/sampled/smoothing.hpp"
#include "shapes/summed_fit.hpp"

namespace modal::detail {
namespace {

double sampled_error_of(const Projection& projection) {
  return projection.method == Method::sampled ? projection.error_estimate.value_or(0) : 0;
}

}  // namespace

Array Band::whitened(const Array& alpha) const {
  if (summary) return multiply(summary->whitened, alpha);
  return matrices.inverse.value().whiten(multiply(matrices.projection.gamma_prime, alpha));
}

Array Band::late_coefficients(const Array& alpha, const Array& whitened) const {
  return transposed(summary ? multiply(summary->gamma, alpha) : matrices.inverse.value().solve_whitened(whitened));
}

Remainders Band::remainders(const Array& alpha, const Array& late, const TemplatesToSample& templates) const {
  if (summary) return summary->forms.remainders(alpha);
  return sample_remainders(tables->problem, tables->projected_modes(), alpha, transposed(late), templates);
}

std::vector<double> Band::radial_agreement(const Array& alpha) const {
  if (summary) return summary->forms.radial_agreement(alpha);
  return detail::radial_agreement(tables->problem, tables->projected_modes(), alpha, bases.r, bases.integrator);
}

std::vector<double> Band::sampled_errors() const {
  const double error = summary ? summary->sampled_error : sampled_error_of(matrices.projection);
  if (error == 0) return std::vector<double>(bases.primordial_modes.size());
  std::vector<double> norms =
      column_norms(summary ? summary->whitened : matrices.inverse.value().whiten(matrices.projection.gamma_prime));
  for (double& norm : norms) norm *= error;
  return norms;
}

std::vector<const BandBases*> bases_of(const std::vector<Band>& bands) {
  std::vector<const BandBases*> all(bands.size());
  std::transform(bands.begin(), bands.end(), all.begin(), [](const Band& band) { return &band.bases; });
  return all;
}

void tabulate(Band& band) {
  const BandBases& bases = band.bases;
  if (!band.tables) band.tables = std::make_shared<BandTables>(BandTables{make_tables(bases)});
  Problem& problem = band.tables->problem;
  problem = gamma_problem(band.tables->tables, bases.multipoles().begin, bases.lmax(), bases.integrator);
  problem.size.is_smooth = bases.rules().is_default;
  for (Index r = 0; r < length(bases.r); ++r)
    problem.radial_weights[r] *= bases.rules().radial_factor(bases.r[r], bases.cosmology());
}

void project_bases(Band& band, const Transfer& transfer, Scheduler& scheduler) {
  BandBases& bases = band.bases;
  ProjectionGrid grid{{}, bases.r, length(bases.ell), wavenumbers_between(transfer, bases.kmin, bases.kmax)};
  for (const ObservedField& observed : bases.fields()) grid.fields.push_back(observed.field);
  bases.projected = project_basis(transfer, bases.primordial_basis(), grid, scheduler);
  tabulate(band);
  if (!bases.adapts_late_basis) return;
  if (scheduler.communicator().is_root()) {
    // Late functions that rang with the tables would leave the sampled method nothing smooth to interpolate.
    const Problem& problem = band.tables->problem;
    const bool rings = problem.size.is_smooth && bases.has_every_multipole();
    fit_late_functions(bases, rings ? smoothed(problem, 50).value_or(problem) : problem);
  }
  scheduler.communicator().broadcast(bases.late_basis);
  band.tables->tables.late_basis = bases.late_basis;
  tabulate(band);
}

void compute_summary(Band& band, const Transfer& transfer, Options options, const Array& shapes, Scheduler& alone) {
  BandBases& whole = band.bases;
  options.gamma_prime = options.gram = options.gamma = true;
  if (whole.rules().terms_cancel && options.method != Method::direct && options.weight == Weight::exact) {
    // No tolerance on single columns applies. The error of their sum lowers the captured fraction instead.
    options.method = Method::separable;
    options.tolerance = 0.5;
  }
  Band cut{cut_at(whole, highest_multipole_seen(whole))};
  project_bases(cut, transfer, alone);
  const Problem& problem = cut.tables->problem;
  cut.matrices = compute_matrices(problem, options, alone, shapes);
  const Array& gamma = cut.matrices.projection.gamma;
  whole.late_basis = with_columns(cut.bases.late_basis, whole.late_basis.extent(1));
  const LateTemplate lensing = lensing_template(*cut.bases.experiment);
  project_templates(cut, {&lensing}, alone);
  band.template_betas = cut.template_betas;
  band.summary = {gamma, cut.matrices.inverse.value().whiten(cut.matrices.projection.gamma_prime),
                  remainder_forms(cut.bases, problem, gamma), sampled_error_of(cut.matrices.projection)};
  if (whole.carrier() == 0) return;
  const Array waves = waves_of(whole);
  band.summary->waves = sample_bispectra(problem, size_of(whole), waves, multiply(gamma, waves));
}

Array gram_of(const BandBases& bases, Scheduler& alone) {
  Options options;
  options.gamma_prime = options.gamma = false;
  options.method = Method::separable;
  return compute_matrices(late_side_of(bases, bases.lmax()), options, alone).projection.gram;
}

void project_templates(Band& band, const std::vector<const LateTemplate*>& templates, Scheduler& alone) {
  const auto is_known = [&](const LateTemplate* one) { return band.template_betas.count(one->name) > 0; };
  if (std::all_of(templates.begin(), templates.end(), is_known)) return;
  std::optional<PseudoInverse> own;
  const PseudoInverse& inverse =
      band.matrices.inverse ? *band.matrices.inverse : own.emplace(gram_of(band.bases, alone), gram_cut);
  const Problem late = band.tables ? band.tables->problem : late_side_of(band.bases);
  const LegendreTable legendre(band.bases.multipoles().begin, band.bases.lmax());
  for (const LateTemplate* one : templates) {
    if (is_known(one)) continue;
    const double amplitude = std::abs(one->amplitude) + (one->is_free() ? 0 : one->error);
    band.template_betas[one->name] =
        expected_beta(one->bispectrum.value(), late, legendre, inverse, amplitude, alone).values();
  }
}

}  // namespace modal::detail
