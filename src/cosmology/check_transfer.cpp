#include "cosmology/check_transfer.hpp"

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"
#include "numerics/spline.hpp"

namespace modal::detail {
namespace {

/// How far a spline through the field's spectrum at the file's multipoles is from it between two of them, as a
/// fraction of its largest value there.
double spline_misfit(const Transfer& transfer, Field field, Interval gap) {
  const std::vector<double>& cl = transfer.unlensed.between(field, field);
  const auto band_power = [&](Index l) { return static_cast<double>(l * (l + 1)) * cl[l]; };
  std::vector<double> points;
  std::vector<double> values;
  for (const int l : transfer.ell) {
    if (l >= length(cl)) break;
    points.push_back(l);
    values.push_back(band_power(l));
  }
  if (points.size() < 2) return 0;
  const Splines spline(points, Array({1, length(values)}, values), 3);
  double error = 0;
  double size = 0;
  for (Index l = gap.begin; l < std::min<Index>(gap.end, std::lround(points.back())); ++l) {
    error = std::max(error, std::abs(spline.value(0, spline.at(static_cast<double>(l))) - band_power(l)));
    size = std::max(size, band_power(l));
  }
  return size > 0 ? error / size : 0;
}

/// Returns the distance to the farthest sources, in the unit of 1 / k, or 0 if the file cannot tell. Delta_l(k) sets in
/// where j_l(k r) does, which reaches 2% of its peak at k r = l - 2.16 l^(1/3).
double distance_of_sources(const Transfer& transfer) {
  const Array& delta = transfer.delta[transfer.delta[temperature].empty() ? polarisation : temperature];
  std::vector<double> distances;
  for (Index n = 0; n < length(transfer.ell); ++n) {
    const double* first = &delta(n, 0);
    const double* end = first + length(transfer.k);
    const double peak =
        std::abs(*std::max_element(first, end, [](double a, double b) { return std::abs(a) < std::abs(b); }));
    const Index start = std::find_if(first, end, [=](double value) { return std::abs(value) > 0.02 * peak; }) - first;
    const double order = transfer.ell[n] + 0.5;
    if (order > 10 && start > 0 && first + start < end)
      distances.push_back((order - 2.16 * std::cbrt(order)) / transfer.k[start]);
  }
  if (distances.empty()) return 0;
  std::nth_element(distances.begin(), distances.begin() + length(distances) / 2, distances.end());
  return distances[distances.size() / 2];
}

void check_distances(const Transfer& transfer, const std::string& file, Reporter& reporter) {
  const double r_star = transfer.cosmology.r_star;
  const double found = distance_of_sources(transfer);
  if (const double ratio = found / r_star; ratio > 0 && (ratio < 0.9 || ratio > 1.12)) {
    const char* cause = ratio > 20 && ratio < 300
                            ? "r_star must be the distance to last scattering, and not the sound horizon there"
                        : ratio > 0.5 && ratio < 0.9 ? "if /k and pivot are in h/Mpc, multiply them by h"
                        : ratio > 1 && ratio < 2     ? "if r_star and tau0 are in Mpc/h, divide them by h"
                                                     : "/k must be in 1/Mpc, and r_star and tau0 in Mpc";
    refuse(
        "{}: its transfer functions put last scattering at a distance of {:.5g}, which is {:.3g} times r_star = "
        "{:.5g}; {}",
        file, found, ratio, r_star, cause);
  }
  if (r_star < 11'000) {
    reporter.warn(
        fmt::format("{}: r_star is {:.5g}, where a universe like ours has 13 900 Mpc; if it and tau0 are in Mpc/h, and "
                    "/k and pivot in h/Mpc, convert them all",
                    file, r_star));
  }
}

}  // namespace

void check_transfer_units(const Transfer& transfer, const std::string& file, Reporter& reporter) {
  const Cosmology& cosmology = transfer.cosmology;
  if (cosmology.t_cmb < 0.1 || cosmology.t_cmb > 100)
    refuse("{}: the attribute T_cmb is {:g}, but must be in K, in which ours is 2.7255", file, cosmology.t_cmb);
  // On large scales l (l + 1) C_l / 2 pi is about As / 25.
  if (const std::vector<double>& tt = transfer.unlensed.tt;
      tt.size() > 2 && 6 * tt[2] / (2 * pi) > 1e3 * cosmology.as / 25)
    refuse(
        "{}: /cl/unlensed/TT is {:.3g} at l = 2, far above what As = {:g} gives; the spectra and the transfer "
        "functions must "
        "be dimensionless, so divide them by T_cmb in their unit",
        file, tt[2], cosmology.as);
  check_distances(transfer, file, reporter);
}

void check_normalisation(const Transfer& transfer, const std::vector<ObservedField>& fields, double kmax,
                         const std::string& file, Reporter& reporter) {
  for (const ObservedField& observed : fields) {
    auto ratios = spectrum_ratios(transfer, observed, kmax);
    if (ratios.empty()) continue;
    std::sort(ratios.begin(), ratios.end(),
              [](const auto& a, const auto& b) { return std::abs(a.second - 1) < std::abs(b.second - 1); });
    const auto describe = [&](const std::pair<Index, double>& ratio) {
      return fmt::format("{0}: C_l rebuilt from /transfer/{1} is {2:.4g} times /cl/unlensed/{1}{1} at l = {3}", file,
                         letter(observed.field), ratio.second, transfer.ell[ratio.first]);
    };
    if (const auto& median = ratios[ratios.size() / 2]; !(std::abs(median.second - 1) < 0.25)) {
      refuse("{}; check the units, As and the spin factor of E", describe(median));
    }
    if (std::abs(ratios.back().second - 1) > 0.02) {
      reporter.warn(describe(ratios.back()) + "; its k grid may be too short or too coarse");
    }
  }
  const Spectra& stored = transfer.unlensed;
  if (transfer.delta[temperature].empty() || transfer.delta[polarisation].empty()) return;
  const std::vector<double> cross = rebuilt_spectrum(transfer, temperature, polarisation, kmax);
  double agreement = 0;
  for (Index n = 0; n < length(cross); ++n) {
    const int l = transfer.ell[n];
    if (fields.front().covers(l) && fields.back().covers(l))
      agreement += cross[n] * stored.te[l] / (stored.tt[l] * stored.ee[l]);
  }
  if (agreement < 0)
    refuse("{}: TE rebuilt from /transfer/T and /transfer/E has the opposite sign to /cl/unlensed/TE", file);
}

void settle_sign(Transfer& transfer, const std::string& file, Reporter& reporter) {
  // Up to the first peak of j_l, and below the acoustic scale, the Sachs-Wolfe effect sets the sign.
  const Array& delta = transfer.delta[temperature];
  double sum = 0;
  for (Index n = 0; !delta.empty() && n < length(transfer.ell) && transfer.ell[n] <= 30; ++n) {
    const double l = transfer.ell[n];
    const double first_lobe = (l + 1.5 * std::cbrt(l) + 1) / transfer.cosmology.r_star;
    for (Index m = 1; m < length(transfer.k) && transfer.k[m] < first_lobe; ++m) {
      sum += l * delta(n, m) * (transfer.k[m] - transfer.k[m - 1]);
    }
  }
  if (sum <= 0) return;
  for (Array& field : transfer.delta)
    std::for_each_n(field.data(), field.size(), [](double& value) { value = -value; });
  reporter.warn(file +
                ": /transfer/T starts as +j_l / 5, where that of zeta is -j_l / 5; the sign of the transfer "
                "functions is reversed, so that fNL and the lensing bias have the usual one");
}

void check_multipole_gaps(const Transfer& transfer, const std::vector<ObservedField>& fields, const std::string& file,
                          Reporter& reporter) {
  // The acoustic peaks are 300 apart, and CAMB's steps at most 50.
  const auto widest_step = [](Index l) { return std::clamp<Index>(l / 2, 2, 80); };
  std::string doubt;
  for (const ObservedField& observed : fields) {
    for (Index n = 1; n < length(transfer.ell) && transfer.ell[n - 1] < observed.lmax; ++n) {
      const Interval gap{transfer.ell[n - 1], transfer.ell[n]};
      if (gap.end <= observed.lmin || gap.size() <= widest_step(gap.begin)) continue;
      const std::string finding =
          fmt::format("{}: /ell steps from {} to {}, too far to interpolate", file, gap.begin, gap.end);
      const char* advice = "lower lmax, or write the file again with modal-export-transfer";
      if (const double misfit = spline_misfit(transfer, observed.field, gap); misfit > 0.2) {
        refuse("{0}: a spline misses {1}{1} by {2:.0f}% there; {3}", finding, letter(observed.field), 100 * misfit,
               advice);
      }
      if (doubt.empty()) doubt = fmt::format("{} safely, and no error estimate covers that; {}", finding, advice);
    }
  }
  if (!doubt.empty()) reporter.warn(doubt);
}

}  // namespace modal::detail
