#include "readers/transfer_file.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "cosmology/check_tables.hpp"
#include "io/text.hpp"

namespace modal::detail {
namespace {

constexpr std::pair<const char*, double Cosmology::*> cosmology_attributes[] = {
    {"As", &Cosmology::as},     {"ns", &Cosmology::ns},         {"pivot", &Cosmology::pivot},
    {"tau0", &Cosmology::tau0}, {"r_star", &Cosmology::r_star}, {"T_cmb", &Cosmology::t_cmb}};

std::vector<double> read_spectrum(const Hdf5Reader& file, const std::string& name, Index lmax) {
  const Array values = file.array(name, 1);
  if (values.size() <= lmax) refuse("lmax is {}, but {} ends at l = {}", lmax, name, values.size() - 1);
  require_finite(name, values, 2, lmax);
  return values.values();
}

std::vector<double> read_wavenumbers(const Hdf5Reader& file) {
  std::vector<double> k = file.numbers("/k");
  if (length(k) < 2 || length(k) > limits::wavenumbers)
    refuse("/k has {} entries; it needs 2 to {}", k.size(), limits::wavenumbers);
  for (Index n = 0; n < length(k); ++n) {
    if (!(std::isfinite(k[n]) && k[n] > (n > 0 ? k[n - 1] : 0)))
      refuse("/k[{}] is {}; k must be positive and increase", n, k[n]);
  }
  return k;
}

/// Files without the attribute h may have H0 among the CAMB parameters that the exporter lists.
double read_hubble_parameter(const Hdf5Reader& file, const std::string& object) {
  if (file.has_attribute("h", object)) return std::max(file.number_attribute("h", object), 0.0);
  if (!file.has_attribute("camb_parameters", object)) return 0;
  const std::string parameters = file.text_attribute("camb_parameters", object);
  for (const std::string_view line : split(parameters, "\n")) {
    const std::vector<std::string_view> sides = split(line, "=");
    if (sides.size() == 2 && trimmed(sides[0]) == "H0") return parse_number(trimmed(sides[1])).value_or(0) / 100;
  }
  return 0;
}

/// Names the lowest of the ends of all that is needed, since that is the limit.
void require_reach(const Hdf5Reader& file, const std::vector<ObservedField>& fields) {
  const std::vector<int> ell = file.integers("/ell");
  Index reach = ell.empty() ? limits::lmax : *std::max_element(ell.begin(), ell.end());
  for (const ObservedField& observed : fields) {
    for (const char* kind : {"unlensed", "lensed"}) {
      const std::vector<Index> shape = file.shape(fmt::format("/cl/{0}/{1}{1}", kind, letter(observed.field)));
      if (shape.size() == 1) reach = std::min(reach, shape[0] - 1);
    }
  }
  if (const Index lmax = multipoles_of(fields).end - 1; lmax > reach) {
    refuse(
        "lmax is {0}, but the file serves multipoles up to {1}; lower lmax, or write a file with "
        "modal-export-transfer deep.h5 --lmax {0} and give it as transfer",
        lmax, reach);
  }
}

/// T settles the overall sign, so it is read beside E where the file has it.
std::vector<ObservedField> with_temperature(const Hdf5Reader& file, std::vector<ObservedField> fields) {
  if (fields.front().field == polarisation && file.has("/transfer/T") && file.has("/cl/unlensed/TT") &&
      file.has("/cl/unlensed/TE")) {
    fields.insert(fields.begin(), {temperature, fields.front().lmin, fields.front().lmax});
  }
  return fields;
}

}  // namespace

Cosmology read_cosmology(const Hdf5Reader& file, const std::string& object) {
  Cosmology cosmology;
  for (const auto& [name, member] : cosmology_attributes) {
    cosmology.*member = file.number_attribute(name, object);
    if (cosmology.*member <= 0) refuse("the attribute {} is {}; it must be positive", name, cosmology.*member);
  }
  cosmology.h = read_hubble_parameter(file, object);
  if (cosmology.r_star > cosmology.tau0)
    refuse("r_star = {} lies beyond the horizon tau0 = {}; both are distances in Mpc", cosmology.r_star,
           cosmology.tau0);
  return cosmology;
}

void write_cosmology(Hdf5Writer& file, const std::string& object, const Cosmology& cosmology) {
  for (const auto& [name, member] : cosmology_attributes) file.attribute(object, name, cosmology.*member);
  if (cosmology.h > 0) file.attribute(object, "h", cosmology.h);
}

Spectra read_spectra(const Hdf5Reader& file, const std::string& group, const std::vector<ObservedField>& fields) {
  const Index lmax = multipoles_of(fields).end - 1;
  Spectra spectra;
  for (const ObservedField& observed : fields) {
    spectra.of(observed.field) = read_spectrum(file, fmt::format("{0}/{1}{1}", group, letter(observed.field)), lmax);
  }
  if (fields.size() > 1) spectra.te = read_spectrum(file, group + "/TE", lmax);
  located(group, [&] { check_spectra(spectra, fields); });
  return spectra;
}

void write_spectra(Hdf5Writer& file, const std::string& group, const Spectra& spectra) {
  for (const auto& [name, spectrum] :
       {std::pair("/TT", &spectra.tt), std::pair("/TE", &spectra.te), std::pair("/EE", &spectra.ee)}) {
    if (!spectrum->empty()) file.write(group + name, *spectrum);
  }
}

PerField<std::vector<double>> read_potential_spectra(const Hdf5Reader& file, const std::string& group,
                                                     const std::vector<ObservedField>& fields) {
  PerField<std::vector<double>> spectra;
  for (const ObservedField& observed : fields) {
    spectra[observed.field] = read_spectrum(file, fmt::format("{}/{}P", group, letter(observed.field)), observed.lmax);
  }
  return spectra;
}

std::vector<double> read_potential(const Hdf5Reader& file, const std::string& group,
                                   const std::vector<ObservedField>& fields) {
  const std::string name = group + "/PP";
  const Index lmax = multipoles_of(fields).end - 1;
  if (!file.has(name) || length(file.numbers(name)) <= lmax) return {};
  std::vector<double> spectrum = read_spectrum(file, name, lmax);
  for (Index l = 2; l <= lmax; ++l) {
    if (spectrum[l] < 0) refuse("{} is {} at l = {}; it cannot be negative", name, spectrum[l], l);
  }
  return spectrum;
}

void write_potential_spectra(Hdf5Writer& file, const std::string& group, const PerField<std::vector<double>>& spectra) {
  for (const Field field : {temperature, polarisation}) {
    if (!spectra[field].empty()) file.write(fmt::format("{}/{}P", group, letter(field)), spectra[field]);
  }
}

std::vector<int> read_multipoles(const Hdf5Reader& file, const std::string& name,
                                 const std::vector<ObservedField>& fields) {
  std::vector<int> ell = file.integers(name);
  if (ell.size() < 2) refuse("{} has {} entries; it needs at least 2", name, ell.size());
  for (Index n = 0; n < length(ell); ++n) {
    if (ell[n] <= (n > 0 ? ell[n - 1] : -1) || ell[n] > 2 * limits::lmax) {
      refuse("{}[{}] is {}; the multipoles must increase from 0 or more to at most {}", name, n, ell[n],
             2 * limits::lmax);
    }
  }
  const Interval needed = multipoles_of(fields);
  if (needed.end - 1 > ell.back()) refuse("lmax is {}, but {} ends at l = {}", needed.end - 1, name, ell.back());
  if (needed.begin < ell.front()) refuse("lmin is {}, but {} starts at l = {}", needed.begin, name, ell.front());
  return ell;
}

Array read_finite(const Hdf5Reader& file, const std::string& name, const std::vector<Index>& shape) {
  if (const std::vector<Index> found = file.shape(name); found != shape) {
    refuse("{} has the shape ({}); it must be ({})", name, fmt::join(found, ", "), fmt::join(shape, ", "));
  }
  Array values = file.array(name);
  require_finite(name, values, 0, shape.back() - 1);
  return values;
}

Transfer read_transfer(const Path& path, const std::vector<ObservedField>& fields) {
  require_readable(path);
  return located(path.string(), [&] {
    const Hdf5Reader file(path);
    file.check_version(1);
    if (file.has("/projected_basis")) refuse("is a tables file; give it as tables, not as transfer");
    Transfer transfer;
    transfer.k = read_wavenumbers(file);
    require_reach(file, fields);
    transfer.ell = read_multipoles(file, "/ell", fields);
    transfer.cosmology = read_cosmology(file, "/");
    transfer.unlensed = read_spectra(file, "/cl/unlensed", with_temperature(file, fields));
    transfer.lensed = read_spectra(file, "/cl/lensed", fields);
    transfer.with_potential = read_potential_spectra(file, "/cl/lensing", fields);
    transfer.potential = read_potential(file, "/cl/lensing", fields);
    for (const ObservedField& observed : with_temperature(file, fields)) {
      transfer.delta[observed.field] = read_finite(file, fmt::format("/transfer/{}", letter(observed.field)),
                                                   {length(transfer.ell), length(transfer.k)});
    }
    // The monopole and dipole play no part, and would spoil the interpolation.
    const Index skipped = std::lower_bound(transfer.ell.begin(), transfer.ell.end() - 2, 2) - transfer.ell.begin();
    transfer.ell.erase(transfer.ell.begin(), transfer.ell.begin() + skipped);
    for (Array& delta : transfer.delta) {
      if (skipped == 0 || delta.empty()) continue;
      delta = Array({length(transfer.ell), length(transfer.k)},
                    {delta.values().begin() + skipped * length(transfer.k), delta.values().end()});
    }
    return transfer;
  });
}

}  // namespace modal::detail
