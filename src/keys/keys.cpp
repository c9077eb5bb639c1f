#include "keys/keys.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

namespace modal::detail {

const std::vector<Key>& all_keys() {
  static const std::vector<Key> keys{
      {"format_version", "1", Scope::run, "version of this input format"},
      {"transfer", "", Scope::setup, "transfer file (default: the installed Planck 2018 one)"},
      {"tables", "", Scope::matrices, "tables file, instead of transfer"},
      {"reuse", "", Scope::run, "earlier result whose matrices serve new shapes"},
      {"output", "", Scope::run, "result file (default: the input's stem and .h5)"},
      {"products", "[gamma_prime, gram, gamma]", Scope::run, "what to store; also tables"},
      {"export.gamma", "", Scope::run, "file for Gamma as headerless doubles"},
      {"lmin", "2", Scope::matrices, "lowest multipole"},
      {"lmax", "", Scope::matrices, "highest multipole (default: 2000, or all of a tables file)"},
      {"fields", "[T]", Scope::setup, "[T], [E] or [T, E]"},
      {"method", "auto", Scope::matrices, "auto, separable, direct or sampled"},
      {"tolerance", "1e-3", Scope::matrices, "bound on the relative error of a whitened column"},
      {"weight", "exact", Scope::matrices, "exact or gosper"},
      {"late.modes", "", Scope::matrices, "count or mode-list file (default: 601, or a tables file's)", Holds::table},
      {"late.order", "shell", Scope::matrices, "order of counted modes: shell, degree or distance"},
      {"late.basis", "legendre", Scope::setup, "legendre, fourier, adapted or a file", Holds::table},
      {"late.special", "", Scope::setup, "add the function that the local shape needs (default: unless a file)"},
      {"primordial.modes", "", Scope::matrices, "as late.modes", Holds::table},
      {"primordial.order", "shell", Scope::matrices, "as late.order"},
      {"primordial.basis", "legendre", Scope::setup, "legendre, fourier or a file", Holds::table},
      {"primordial.special", "", Scope::setup, "as late.special"},
      {"primordial.kmax", "", Scope::setup, "highest wavenumber, 1/Mpc (default: from lmax)"},
      {"bases", "given", Scope::run, "given, or auto to refine the bases and radii until the shapes have converged"},
      {"carrier", "none", Scope::setup,
       "frequency in Mpc that both bases carry, or auto for bands that cover the shapes"},
      {"default_band.primordial_modes", "", Scope::setup, "as primordial.modes, for the band without a carrier"},
      {"default_band.late_modes", "", Scope::setup, "as late.modes, for the default band alone"},
      {"default_band.late_basis", "", Scope::setup, "legendre or adapted, for the default band alone"},
      {"default_band.refine", "", Scope::setup, "as radial.refine, for the default band alone"},
      {"radial.integrator", "spline", Scope::matrices, "spline, hermite or trapezium"},
      {"radial.refine", "1", Scope::setup, "factor on the number of radii"},
      {"radial.points", "", Scope::setup, "radii in Mpc, as a list or a file", Holds::table},
      {"spectra", "lensed", Scope::setup, "lensed, unlensed or a C_l file", Holds::table},
      {"spectra_format.columns", "", Scope::setup, "names of that file's columns (default: from its header)"},
      {"spectra_format.scale", "", Scope::setup, "Dl or Cl (default: from its header)"},
      {"spectra_format.units", "", Scope::setup, "muK2, mK2, K2 or dimensionless (default: from its header)"},
      {"experiment.fsky", "1", Scope::forecast, "observed fraction of the sky"},
      {"experiment.delensing", "0", Scope::setup, "fraction of the lensing potential's power that is removed"},
      {"experiment.noise_units", "", Scope::setup, "of all noise files, as spectra_format.units"},
      {"experiment.T.noise", "0", Scope::setup,
       "muK arcmin, a file, {file, column, units, scale}, or a list of channels", Holds::curve},
      {"experiment.T.beam", "0", Scope::setup,
       "full width at half maximum in arcmin, a file, {file, column}, or a list", Holds::curve},
      {"experiment.T.lmin", "", Scope::setup, "lowest multipole of T (default: lmin)"},
      {"experiment.T.lmax", "", Scope::setup, "highest multipole of T (default: lmax)"},
      {"experiment.E.noise", "0", Scope::setup, "as for T", Holds::curve},
      {"experiment.E.beam", "0", Scope::setup, "as for T", Holds::curve},
      {"experiment.E.lmin", "", Scope::setup, "as for T"},
      {"experiment.E.lmax", "", Scope::setup, "as for T"},
      {"experiment.T.mask", "", Scope::maps,
       "HEALPix or CAR map, 0 where masked, {file, column}, or a list; it sets fsky", Holds::footprint},
      {"experiment.T.hits", "", Scope::maps, "map of hits, which makes the noise uneven", Holds::footprint},
      {"experiment.T.variance", "", Scope::maps, "map of the noise's variance, instead of hits", Holds::footprint},
      {"experiment.T.ivar", "", Scope::maps, "map of its inverse, 0 where unobserved, instead of either",
       Holds::footprint},
      {"experiment.E.mask", "", Scope::maps, "as for T", Holds::footprint},
      {"experiment.E.hits", "", Scope::maps, "as for T", Holds::footprint},
      {"experiment.E.variance", "", Scope::maps, "as for T, of Q or U", Holds::footprint},
      {"experiment.E.ivar", "", Scope::maps, "as for T, of Q or U", Holds::footprint},
      {"maps.data", "", Scope::forecast,
       "HEALPix or CAR map, file of multipoles, {file, column}, or a list or pattern of them", Holds::skies},
      {"maps.units", "", Scope::maps, "K, mK, muK or dimensionless (default: from each file's header)"},
      {"maps.ordering", "", Scope::maps, "ring or nested, of the data (default: from each file's header)"},
      {"maps.polarisation", "", Scope::maps,
       "COSMO or IAU, the sign of U (default: from each file's header, else COSMO)"},
      {"maps.filter", "fill", Scope::maps, "fill, or optimal for the inverse covariance"},
      {"maps.pixel_window", "true", Scope::maps, "whether maps, read or simulated, hold their pixel window"},
      {"maps.simulations", "", Scope::maps,
       "auto, a count, or your own files (default: auto with a mask or uneven noise, else 0)", Holds::skies},
      {"maps.seed", "0", Scope::maps, "of the simulations for the linear term and the error bars"},
      {"maps.store", "", Scope::maps, "folder that keeps the observed simulations for later runs"},
      {"simulate.count", "0", Scope::forecast, "skies to write"},
      {"simulate.nside", "", Scope::forecast, "of those skies (default: the least power of 2 from lmax on)"},
      {"simulate.car", "", Scope::forecast,
       "instead: a CAR file to take the pixels of, or {resolution, declination} (default: the footprints')",
       Holds::footprint},
      {"simulate.seed", "0", Scope::forecast, "gives the same Gaussian part whatever fNL is"},
      {"simulate.fnl", "", Scope::forecast, "one amplitude for each of the shapes (default: zeros)"},
      {"simulate.output", "", Scope::forecast,
       "file names, with {} for the number (default: the output's stem and _{}.fits)"},
      {"shapes", "[]", Scope::forecast, "models to forecast: names, or maps with parameters"},
      {"templates", "[]", Scope::forecast,
       "foregrounds whose biases are given and removed: maps with a name, a kind, an amplitude and an error"},
      {"slices", "[]", Scope::forecast, "lines along which to store bispectra, such as [[l, l, l], [10, l, l]]"},
      {"parallel.team_size", "auto", Scope::run, "threads that collaborate on one block"},
      {"parallel.shares", "auto", Scope::run, "each rank's share of the work: auto, measured or a list"},
      {"parallel.kernels", "auto", Scope::run, "teams (host) or batches (device, or its twin on the host)"},
      {"parallel.memory_gb", "4", Scope::run, "bound on a rank's work buffers"},
      {"parallel.timeout", "60", Scope::run, "seconds of silence after which a rank counts as lost; 0 for never"},
      {"checkpoint.seconds", "60", Scope::run, "time between checkpoints"}};
  return keys;
}

Value default_of(const Key& key, const Path& file) {
  static const std::map<std::string, Value> parsed = [] {
    std::map<std::string, Value> values;
    for (const Key& one : all_keys()) values[one.name] = parse_yaml(one.default_value, "", one.name, false);
    return values;
  }();
  Value value = parsed.at(key.name);
  value.place = file.string();
  for (Value& item : value.items) item.place = value.place;
  return value;
}

Holds file_of(const std::string& key) {
  for (const Key& one : all_keys()) {
    if (key == one.name || key == one.name + std::string(".file")) return one.file;
  }
  const auto is = [&](const std::string& entry) { return key == entry || key == entry + ".file"; };
  if (is("templates.product") || is("templates.lensed")) return Holds::curve;
  if (is("templates.map")) return Holds::skies;
  return key == "shapes.table" ? Holds::table : Holds::nothing;
}

std::string describe_keys() {
  std::string text = "Input keys (docs/input.md has the details):";
  std::size_t width = 0;
  for (const Key& key : all_keys()) width = std::max(width, std::strlen(key.name) + 2);
  for (const Key& key : all_keys()) {
    text += fmt::format("\n  {:<{}}{}", key.name, width, key.help);
    if (*key.default_value != '\0') text += fmt::format(" (default: {})", key.default_value);
  }
  return text;
}

}  // namespace modal::detail
