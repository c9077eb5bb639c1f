#include "readers/curve_file.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/refuse.hpp"
#include "readers/curve_columns.hpp"

namespace modal::detail {
namespace {

constexpr double unobserved = std::numeric_limits<double>::infinity();

/// A run of noise that starts with a leap far above the signal marks what was not observed. Noise that grows there
/// step by step is real.
void mark_huge_values(std::vector<double>& noise, const std::vector<double>& signal, const ObservedField& observed) {
  const auto is_huge = [&](Index l) { return observed.covers(l) && noise[l] > 1e3 * signal[l]; };
  for (Index first = observed.lmin; first <= observed.lmax; ++first) {
    if (!is_huge(first)) continue;
    Index last = first;
    while (is_huge(last + 1)) ++last;
    const auto leaps = [&](Index inside, Index outside) {
      return observed.covers(outside) && std::isfinite(noise[inside]) && noise[inside] > 100 * noise[outside];
    };
    if (leaps(first, first - 1) || leaps(last, last + 1)) std::fill(&noise[first], &noise[last] + 1, unobserved);
    first = last;
  }
}

/// What is checked of noise against the signal and against the instruments that exist.
struct NoiseCheck {
  const std::string& file;
  const std::string& key;
  const std::vector<double>& noise;
  const std::vector<double>& signal;
  std::vector<Index> observed;

  void units(bool are_stated, double t_cmb, Reporter& reporter) const {
    double lowest = unobserved;
    double lowest_ratio = unobserved;
    for (const Index l : observed) {
      lowest = std::min(lowest, noise[l]);
      lowest_ratio = std::min(lowest_ratio, noise[l] / signal[l]);
    }
    // The deepest surveys that are planned reach about 0.5 microkelvin arcmin.
    const double depth = std::sqrt(lowest / white_noise(1, t_cmb));
    const std::string advice = fmt::format("set {}.units to muK2, mK2, K2 or dimensionless", key);
    if (depth < 0.2) {
      const std::string finding =
          fmt::format("{}: the noise comes to {:.2g} muK arcmin, below that of any experiment", file, depth);
      if (depth < 0.003 && !are_stated) refuse("{}, so it is not in muK^2; {}", finding, advice);
      reporter.warn(finding + "; if its units are mistaken, " + advice);
    }
    if (lowest_ratio > 30) {
      reporter.warn(
          fmt::format("{}: the noise is at least {:.2g} times the signal at every multipole; if its units are "
                      "mistaken, {}",
                      file, lowest_ratio, advice));
    }
  }

  /// White noise that is D_l rises as l^2 where no beam can be the cause.
  void scale(Reporter& reporter) const {
    const Index first = observed.front();
    const auto flattened = [&](Index l) { return noise[l] / static_cast<double>(l * (l + 1)); };
    const auto is_flat = [&](Index l) { return l > 3 * first || std::abs(flattened(l) / flattened(first) - 1) < 0.2; };
    if (observed.back() < 3 * first || !std::all_of(observed.begin(), observed.end(), is_flat)) return;
    reporter.warn(
        fmt::format("{}: the noise rises as l (l + 1), as D_l would, but is taken for C_l; set {}.scale to Dl "
                    "or Cl",
                    file, key));
  }

  /// The file may hold C_l where it was read as D_l, or the other way round.
  void is_not_the_signal() const {
    for (const int power : {-1, 0, 1}) {
      const auto is_near = [&](Index l) {
        const double to_dl = static_cast<double>(l * (l + 1)) / (2 * pi);
        return std::abs(noise[l] / (signal[l] * std::pow(to_dl, power)) - 1) < 0.15;
      };
      if (observed.size() < 100 || 10 * std::count_if(observed.begin(), observed.end(), is_near) < 9 * length(observed))
        continue;
      refuse("{}: follows the CMB's own spectrum, so it is not noise alone; give it as spectra, or set {}.column", file,
             key);
    }
  }
};

Curve beam_in_column(const TextTable& table, const CurveColumns& columns, Index column, const CurveFormat& format,
                     const ObservedField& observed, Reporter& reporter) {
  const Caption& title = columns.heading().title(column);
  const bool is_per_cent = title.text.find('%') != std::string::npos || title.has({"percent", "cent"});
  const bool is_squared = title.has({"bl2", "squared", "beam2"});
  const double unit = is_per_cent ? 100 : 1;
  const std::string origin = table.file + ", " + columns.heading().describe(column);
  double peak = 0;
  for (const double value : table.column(column)) peak = std::isfinite(value) ? std::max(peak, value / unit) : peak;
  // A file that starts at high multipoles need not come near 1.
  const bool starts_low = columns.multipoles().front() <= 50;
  if (peak > 2 || peak <= (starts_low ? 0.1 : 0)) {
    const char* cause = peak > 50 && peak < 200 ? "per cent" : peak < 0.01 ? "steradians" : "other units";
    refuse("{}: the beam peaks at {:.4g}; is it in {}? Divide it by its value at l = 0", origin, peak, cause);
  }
  if (starts_low && (std::abs(peak - 1) > 0.2 || !columns.looks_like_beam(column, unit))) {
    reporter.warn(fmt::format("{}: is taken for {}, but does not fall from about 1 as a beam does; it peaks at {:.4g}",
                              origin, format.key, peak));
  }
  if (title.has({"wl"})) reporter.warn(origin + ": is taken for b_l; if it is the square of the beam, title it b_l^2");
  columns.check_field(column, reporter);
  const auto value = [&](Index row) {
    const double beam = table.values(row, column) / unit;
    // A measured beam rings about 0 in its tail.
    if (!std::isfinite(beam) || beam < -0.01) refuse("{}: b_l is {}", table.place(row), table.values(row, column));
    return is_squared ? std::sqrt(std::abs(beam)) : std::abs(beam);
  };
  return {at_multipoles(columns.multipoles(), observed, 0, value),
          origin + (is_per_cent ? ", in per cent" : "") + (is_squared ? ", squared" : "")};
}

}  // namespace

NoiseCurve noise_in(const TextTable& table, const CurveFormat& format, const ObservedField& observed,
                    const std::vector<double>& signal, double t_cmb, Reporter& reporter) {
  const CurveColumns columns(table, format, observed.field);
  const Heading& heading = columns.heading();
  const CurveColumns::Noise taken = columns.noise();
  const Index column = taken.noise;
  if (!format.scale && heading.scale_is_in_doubt(column)) {
    refuse("{}: the heading leaves open whether {} is C_l or D_l; set {}.scale to Cl or Dl", table.file,
           heading.describe(column), format.key);
  }
  const std::optional<PowerUnit> stated_unit = format.unit ? format.unit : heading.unit_of(column);
  const std::optional<PowerScale> stated_scale = format.scale ? format.scale : heading.scale_of(column);
  const PowerUnit unit = stated_unit.value_or(PowerUnit::microkelvin);
  const PowerScale scale = stated_scale.value_or(PowerScale::cl);
  const std::vector<double> given = table.column(column);
  const bool is_flat = std::adjacent_find(given.begin(), given.end(), std::not_equal_to<>()) == given.end();
  const bool is_told = stated_unit || heading.title(column).role == Caption::Role::noise;
  const auto starts_at = [&](double height) {
    const bool is_near = std::abs(*std::max_element(given.begin(), given.end()) / height - 1) < 0.1;
    return is_near && columns.looks_like_beam(column, height);
  };
  if (!is_told && !is_flat && (starts_at(1) || starts_at(100))) {
    refuse("{}: {} falls from its top as a beam does; give it as the beam, or if it is noise set {}.units", table.file,
           heading.describe(column), format.key);
  }
  columns.check_field(column, reporter);

  NoiseCurve result;
  result.noise.origin =
      fmt::format("{}, {}, as {} in {}", table.file, heading.describe(column),
                  power_scale_names[static_cast<int>(scale)], power_unit_names[static_cast<int>(unit)]);
  if (taken.beam) result.beam = beam_in_column(table, columns, *taken.beam, format, observed, reporter);
  std::vector<double>& noise = result.noise.values;
  if (is_flat && given.front() == 0) {
    reporter.warn(fmt::format("{}: {} is 0 in every row, so there is no noise", table.file, heading.describe(column)));
    noise.resize(observed.lmax + 1);
    return result;
  }
  const std::vector<double>& ell = columns.multipoles();
  noise = at_multipoles(ell, observed, unobserved, [&](Index row) {
    if (!(given[row] >= 0)) refuse("{}: N_l is {}; it must not be negative or nan", table.place(row), given[row]);
    if (given[row] == 0 || (scale == PowerScale::dl && ell[row] <= 0)) return unobserved;
    return given[row] * to_dimensionless_cl(unit, scale, ell[row], t_cmb);
  });
  mark_huge_values(noise, signal, observed);

  NoiseCheck check{table.file, format.key, noise, signal, {}};
  for (Index l = observed.lmin; l <= observed.lmax; ++l) {
    if (std::isfinite(noise[l])) check.observed.push_back(l);
  }
  if (check.observed.empty()) return result;
  check.is_not_the_signal();
  check.units(stated_unit.has_value(), t_cmb, reporter);
  if (!stated_scale) check.scale(reporter);
  return result;
}

Curve beam_in(const TextTable& table, const CurveFormat& format, const ObservedField& observed, Reporter& reporter) {
  const CurveColumns columns(table, format, observed.field);
  return beam_in_column(table, columns, columns.beam(), format, observed, reporter);
}

}  // namespace modal::detail
