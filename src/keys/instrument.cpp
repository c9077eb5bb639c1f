#include "keys/instrument.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"
#include "readers/curve_file.hpp"
#include "readers/fits_curves.hpp"

namespace modal::detail {
namespace {

/// A file, or a map that names it and says how to read it.
std::pair<TextTable, CurveFormat> open_curve(Settings& settings, const Value& value, const char* alternative) {
  CurveFormat format{value.key, {}, {}, {}};
  const Value* file = &value;
  if (value.kind == Value::Kind::map) {
    value.allow_only({"file", "column", "units", "scale"});
    file = value.find("file");
    if (!file) value.reject("needs the key file");
    const auto given = [&](const char* name) {
      const Value* entry = value.find(name);
      return entry && !entry->is_null() ? entry : nullptr;
    };
    if (const Value* column = given("column")) format.column = column->scalar();
    if (const Value* units = given("units")) format.unit = static_cast<PowerUnit>(units->choice(power_unit_names));
    if (const Value* scale = given("scale")) format.scale = static_cast<PowerScale>(scale->choice(power_scale_names));
  }
  return {read_curves(settings.input_file(*file, file == &value ? alternative : ""), NonFinite::keep), format};
}

bool is_zero(const Value& value) { return value.is_number() && value.number() == 0; }

/// Reads the detectors of one field, one at a time.
struct DetectorReader {
  Settings& settings;
  const ObservedField& observed;
  const std::vector<double>& signal;
  double t_cmb;
  Reporter& reporter;
  Names files;  ///< the files that were read

  void warn_if_below(const Value& value, double least, const char* advice) const {
    if (value.number() > 0 && value.number() < least)
      reporter.warn(fmt::format("{}: {} is taken as {:g} {}", value.place, value.key, value.number(), advice));
  }

  Curve beam(const Value& value) {
    if (value.is_number()) {
      // The sharpest beams that are planned have a quarter of an arcminute.
      warn_if_below(value, 0.1,
                    "arcmin, narrower than any beam; if it is in radians or degrees, multiply it by 3438 or 60");
      return {gaussian_beam(value.number(0, 10800), observed.lmax), ""};
    }
    const auto [table, format] = open_curve(settings, value, "a width in arcmin");
    if (format.scale || format.unit.value_or(PowerUnit::dimensionless) != PowerUnit::dimensionless) {
      reporter.warn(fmt::format("{}: {}: units and scale have no effect on a beam", value.place, value.key));
    }
    files.push_back(table.file);
    return beam_in(table, format, observed, reporter);
  }

  NoiseCurve noise(const Value& value) {
    if (value.is_number()) {
      warn_if_below(value, 0.1,
                    "muK arcmin, below that of any experiment; if it is in K arcmin, mK arcmin or muK radian, "
                    "multiply it by 1e6, 1000 or 3438");
      return {{std::vector(observed.lmax + 1, white_noise(value.number(0, 1e12), t_cmb)), ""}, {}};
    }
    auto [table, format] = open_curve(settings, value, "a level in muK arcmin");
    if (const Value& units = settings["experiment.noise_units"]; !format.unit && !units.is_null()) {
      format.unit = static_cast<PowerUnit>(units.choice(power_unit_names));
    }
    files.push_back(table.file);
    return noise_in(table, format, observed, signal, t_cmb, reporter);
  }

  /// Noise that grows as 1 / b^2 has had its beam taken out.
  void warn_of_second_beam(const Curve& curve, const std::vector<double>& b, const Value& beam_key) const {
    Index last = observed.lmax;
    while (last > observed.lmin && !(std::isfinite(curve.values[last]) && b[last] > 1e-6)) --last;
    const Index middle = (observed.lmin + last) / 2;
    const double expected = 2 * std::log(b[middle] / b[last]);
    if (expected < 0.02 || !(std::abs(std::log(curve.values[last] / curve.values[middle]) / expected - 1) < 0.3))
      return;
    reporter.warn(
        fmt::format("{}: rises as 1 / b_l^2 already, and is divided by that again; drop {} if the curve is "
                    "deconvolved",
                    curve.origin, beam_key.key));
  }

  Instrument detector(const Value& noise_key, const Value& beam_key) {
    NoiseCurve own = noise(noise_key);
    if (own.beam && !is_zero(beam_key) && !noise_key.find("column")) {
      beam_key.reject(own.beam->origin + " holds a beam already");
    }
    Curve b = own.beam && is_zero(beam_key) ? *own.beam : beam(beam_key);
    if (!own.noise.origin.empty()) {
      reporter.note(fmt::format("{} noise: {}", letter(observed.field), own.noise.origin));
      if (!is_zero(beam_key)) warn_of_second_beam(own.noise, b.values, beam_key);
    }
    if (!b.origin.empty()) reporter.note(fmt::format("{} beam: {}", letter(observed.field), b.origin));
    // A beam's file may end early; a Gaussian beam only underflows.
    for (Index l = observed.lmin; !b.origin.empty() && l <= observed.lmax; ++l) {
      if (b.values[l] == 0 && own.noise.values[l] > 0) own.noise.values[l] = std::numeric_limits<double>::infinity();
    }
    return {std::move(own.noise.values), std::move(b.values)};
  }
};

void narrow_to_observed(ObservedField& observed, const Instrument& instrument, const Names& files, Reporter& reporter) {
  std::vector<Index> finite;
  for (Index l = observed.lmin; l <= observed.lmax; ++l) {
    if (std::isfinite(instrument.noise[l])) finite.push_back(l);
  }
  if (length(finite) == observed.lmax - observed.lmin + 1) return;
  const std::string source = fmt::format("{}", fmt::join(files, " and "));
  const char field = letter(observed.field);
  if (finite.empty()) {
    refuse("{}: observes {} at no multipole from {} to {}", source, field, observed.lmin, observed.lmax);
  }
  const Index gaps = finite.back() - finite.front() + 1 - length(finite);
  reporter.warn(fmt::format("{}: {} is observed only from l = {} to {}{}; the other rows are missing, 0 or huge{}",
                            source, field, finite.front(), finite.back(),
                            gaps > 0 ? fmt::format(", less {} multipoles between", gaps) : "",
                            gaps > 0 ? "" : fmt::format(". Set experiment.{}.lmin and lmax to say so", field)));
  observed.lmin = finite.front();
  observed.lmax = finite.back();
}

void note_crossing(const ObservedField& observed, const Instrument& instrument, const std::vector<double>& signal,
                   Reporter& reporter) {
  Index last = observed.lmax;
  while (last >= observed.lmin && instrument.deconvolved_noise(last) > signal[last]) --last;
  const char field = letter(observed.field);
  reporter.note(last == observed.lmax
                    ? fmt::format("{}: the signal is above the noise at l = {}, the highest", field, last)
                : last < observed.lmin ? fmt::format("{}: noise is above the signal at every multipole", field)
                                       : fmt::format("{}: noise overtakes the signal at l = {}", field, last + 1));
}

}  // namespace

std::string key_of(Field field, const char* name) { return fmt::format("experiment.{}.{}", letter(field), name); }

Instrument read_instrument(Settings& settings, ObservedField& observed, const std::vector<double>& signal, double t_cmb,
                           Reporter& reporter) {
  const Value& noise_key = settings[key_of(observed.field, "noise")];
  const Value& beam_key = settings[key_of(observed.field, "beam")];
  const std::vector<Value> noises = noise_key.list();
  const std::vector<Value> beams = beam_key.list();
  if (noises.empty()) noise_key.reject("is empty");
  if (beams.size() != 1 && beams.size() != noises.size()) {
    beam_key.reject(fmt::format("has {} entries, but {} has {}; give one beam for each noise level, or one for all",
                                beams.size(), noise_key.key, noises.size()));
  }
  DetectorReader reader{settings, observed, signal, t_cmb, reporter, {}};
  std::vector<Instrument> detectors;
  for (std::size_t n = 0; n < noises.size(); ++n) {
    if (noises.size() > 1 && is_zero(noises[n]))
      noises[n].reject("a channel with no noise would outweigh all the others");
    detectors.push_back(reader.detector(noises[n], beams[beams.size() == 1 ? 0 : n]));
  }
  Instrument instrument = combined(detectors);
  narrow_to_observed(observed, instrument, reader.files, reporter);
  if (!is_zero(noises.front())) note_crossing(observed, instrument, signal, reporter);
  return instrument;
}

}  // namespace modal::detail
