#include "app/experiment.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "io/spectra_file.hpp"
#include "io/text.hpp"
#include "io/text_files.hpp"

namespace modal::detail {
namespace {

const Names unit_names{"dimensionless", "muK2"};

std::string key_of(Field field, const char* name) { return fmt::format("experiment.{}.{}", letter(field), name); }

Spectra read_signal(Settings& settings, const Transfer& transfer, const std::vector<Channel>& channels,
                    Reporter& reporter) {
  SpectraFormat format;
  for (const Value& name : settings["spectra_format.columns"].list()) format.columns.push_back(name.scalar());
  if (settings.has("spectra_format.scale"))
    format.is_band_power = settings["spectra_format.scale"].choice({"Cl", "Dl"}) == 1;
  if (settings.has("spectra_format.units"))
    format.is_microkelvin = settings["spectra_format.units"].choice(unit_names) == 1;
  const Value& choice = settings["spectra"];
  if (lower_case(choice.scalar()) == "lensed") return transfer.lensed;
  if (lower_case(choice.scalar()) == "unlensed") return transfer.unlensed;
  return spectra_in(read_text_table(settings.input_file(choice, "lensed, unlensed")), format, transfer, channels,
                    reporter);
}

/// A curve's dimensionless N_l. Without the key that gives its units, it must be plausible in microkelvin^2.
std::vector<double> noise_curve(const Settings& settings, const TextTable& table, const Channel& channel,
                                const std::vector<double>& signal, double t_cmb) {
  std::vector<double> noise = curve_in(table, table.columns() - 1, channel, "N_l");
  const Value& units = settings["experiment.noise_units"];
  if (!units.is_null() && units.choice(unit_names) == 0) return noise;
  double lowest_ratio = 1;
  for (Index l = channel.lmin; l <= channel.lmax; ++l) {
    noise[l] /= std::pow(1e6 * t_cmb, 2);
    if (noise[l] > 0) lowest_ratio = std::min(lowest_ratio, noise[l] / signal[channel.lmax]);
  }
  if (units.is_null() && lowest_ratio < 1e-11) {
    refuse("{}: N_l is too small to be in muK^2; set experiment.noise_units to dimensionless or muK2", table.file);
  }
  return noise;
}

void add_instrument(Settings& settings, const Channel& channel, double t_cmb, Spectra& spectra) {
  const Value& beam_key = settings[key_of(channel.field, "beam")];
  std::vector<double> beam;
  if (beam_key.is_number()) {
    beam = gaussian_beam(beam_key.number(0, 10800), channel.lmax);
  } else {
    TextTable table = read_text_table(settings.input_file(beam_key, "a width in arcmin"));
    table.arrange({"l", "bl"});
    table.require_columns(2, 2, "l b_l");
    beam = curve_in(table, 1, channel, "b_l");
  }
  const Value& noise_key = settings[key_of(channel.field, "noise")];
  std::vector<double> noise;
  if (noise_key.is_number()) {
    noise.assign(channel.lmax + 1, white_noise(noise_key.number(0, 1e12), t_cmb));
  } else {
    TextTable table = read_text_table(settings.input_file(noise_key, "a level in muK arcmin"));
    table.require_columns(2, 3, "l N_l, or l b_l N_l");
    table.arrange(table.columns() == 2 ? Names{"l", "nl"} : Names{"l", "bl", "nl"});
    if (table.columns() == 2 && !table.names_with("bl").empty()) {
      refuse("{}: has 2 columns, which must be l N_l, but its header names b_l", table.place(0));
    }
    noise = noise_curve(settings, table, channel, spectra.of(channel.field), t_cmb);
    if (table.columns() == 3) {
      if (!beam_key.is_number() || beam_key.number() != 0) beam_key.reject(table.file + " holds a beam already");
      beam = curve_in(table, 1, channel, "b_l");
      // A beam is near 1 on large scales; two noise spectra side by side are not.
      if (const double peak = *std::max_element(beam.begin(), beam.end()); peak < 0.1 || peak > 2) {
        refuse("{}: three columns mean l b_l N_l, but the second peaks at {}, where a beam is near 1", table.file,
               peak);
      }
    }
  }
  add_noise(spectra, channel, noise, beam);
}

}  // namespace

std::vector<Channel> read_channels(Settings& settings) {
  std::set<Field> fields;
  for (const Value& item : settings["fields"].list()) {
    if (!fields.insert(static_cast<Field>(item.choice(field_names))).second) item.reject(item.text + " is repeated");
  }
  if (fields.empty()) settings["fields"].reject("is empty");
  const auto own = [&](Field field, const char* name, Index fallback) {
    const Value& value = settings[key_of(field, name)];
    return value.is_null() ? fallback : value.integer(2, limits::lmax);
  };
  const Index lmin = settings["lmin"].integer(2, limits::lmax);
  const bool is_capped = settings.has("lmax");
  const Index lmax = is_capped ? settings["lmax"].integer(lmin, limits::lmax) : 2000;
  std::vector<Channel> channels;
  for (const Field field : fields) {
    const Channel channel{field, std::max(lmin, own(field, "lmin", lmin)),
                          std::min(is_capped ? lmax : limits::lmax, own(field, "lmax", lmax))};
    if (channel.lmin > channel.lmax) {
      refuse("{}: {} has no multipoles: its lmin is {} and its lmax {}", settings.file().string(), letter(field),
             channel.lmin, channel.lmax);
    }
    channels.push_back(channel);
  }
  for (const Channel& channel : channels) settings.settle(key_of(channel.field, "lmax"), std::to_string(channel.lmax));
  settings.settle("lmax", std::to_string(multipoles_of(channels).end - 1));
  return channels;
}

Spectra read_total_spectra(Settings& settings, const Transfer& transfer, const std::vector<Channel>& channels,
                           Reporter& reporter) {
  Spectra spectra = read_signal(settings, transfer, channels, reporter);
  if (settings.has("experiment.noise_units")) settings["experiment.noise_units"].choice(unit_names);
  std::vector<Field> noiseless;
  for (const Channel& channel : channels) {
    add_instrument(settings, channel, transfer.cosmology.t_cmb, spectra);
    if (settings[key_of(channel.field, "noise")].text == "0") noiseless.push_back(channel.field);
  }
  if (channels.size() == 2 && noiseless.size() == 1) {
    reporter.warn(fmt::format("{} has no noise though the other field has; set {}", letter(noiseless[0]),
                              key_of(noiseless[0], "noise")));
  }
  return spectra;
}

}  // namespace modal::detail
