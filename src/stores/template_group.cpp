#include "stores/result_groups.hpp"

#include <algorithm>

#include "core/refuse.hpp"
#include "readers/transfer_file.hpp"

namespace modal::detail {
namespace {

LateBispectrum read_bispectrum(const Hdf5Reader& file, const std::string& group, const Experiment& experiment) {
  const Index functions = file.array(group + "/functions", 4).extent(1);
  LateBispectrum found{
      read_finite(file, group + "/functions", {length(experiment.fields), functions, 1, experiment.lmax() + 1}),
      file.modes(group + "/modes"),
      {}};
  found.coefficients = read_finite(file, group + "/coefficients", {length(found.modes), 1});
  if (file.has(group + "/long_sides")) {
    for (const int side : file.integers(group + "/long_sides")) found.long_sides.push_back(side);
  }
  std::vector<Index> used = found.long_sides;
  for (const Mode& mode : found.modes) used.insert(used.end(), mode.begin(), mode.end());
  if (found.modes.empty() || std::any_of(used.begin(), used.end(), [=](Index n) { return n < 0 || n >= functions; }))
    refuse("{} has no modes, or modes of functions that it lacks", group);
  return found;
}

}  // namespace

void write_templates_group(Hdf5Writer& file, const std::vector<LateTemplate>& templates) {
  for (Index n = 0; n < length(templates); ++n) {
    const LateTemplate& one = templates[n];
    const std::string group = fmt::format("/templates/{}", n);
    file.write(group + "/name", Names{one.name});
    file.write(group + "/prior", std::vector{one.amplitude, one.error});
    file.attribute(group, "fit_share", one.fit_share);
    file.attribute(group, "digest", one.digest);
    if (!one.bispectrum) continue;
    file.write(group + "/functions", one.bispectrum->functions);
    file.write(group + "/modes", one.bispectrum->modes);
    file.write(group + "/coefficients", one.bispectrum->coefficients);
    if (!one.bispectrum->long_sides.empty()) file.write_integers(group + "/long_sides", one.bispectrum->long_sides);
  }
}

std::vector<LateTemplate> read_templates_group(const Hdf5Reader& file, const Experiment& experiment,
                                               const std::vector<Band>& bands) {
  std::vector<LateTemplate> templates;
  for (std::string group; file.has(group = fmt::format("/templates/{}", templates.size()));) {
    const Names name = file.texts(group + "/name");
    const std::vector<double> prior = file.numbers(group + "/prior");
    if (name.size() != 1 || prior.size() != 2 || !std::isfinite(prior[0]) || !(prior[1] >= 0))
      refuse("{} needs one name, an amplitude and an error", group);
    LateTemplate one{name[0],
                     {},
                     prior[0],
                     prior[1],
                     file.number_attribute("fit_share", group),
                     file.text_attribute("digest", group)};
    if (file.has(group + "/functions")) one.bispectrum = read_bispectrum(file, group, experiment);
    const auto lacks_it = [&](const Band& band) { return band.template_betas.count(one.name) == 0; };
    if (one.is_map() && std::any_of(bands.begin(), bands.end(), lacks_it))
      refuse("{} is a map whose beta is missing", group);
    templates.push_back(std::move(one));
  }
  return templates;
}

void write_template_maps(Hdf5Writer& file, const std::string& parent, const Band& band) {
  std::vector<double> rows;
  for (const std::string& name : band.measured_templates) {
    const std::vector<double>& beta = band.template_betas.at(name);
    rows.insert(rows.end(), beta.begin(), beta.end());
  }
  if (rows.empty()) return;
  file.write(parent + "/template_maps/names", Names(band.measured_templates.begin(), band.measured_templates.end()));
  file.write(parent + "/template_maps/beta",
             Array({length(band.measured_templates), length(band.bases.late_modes)}, std::move(rows)));
}

void read_template_maps(const Hdf5Reader& file, const std::string& parent, Band& band) {
  if (!file.has(parent + "/template_maps")) return;
  const Names names = file.texts(parent + "/template_maps/names");
  const Index modes = length(band.bases.late_modes);
  const Array beta = read_finite(file, parent + "/template_maps/beta", {length(names), modes});
  for (Index n = 0; n < length(names); ++n) band.add_template_map(names[n], &beta(n, 0));
}

}  // namespace modal::detail
