#include "forecast/late_template.hpp"

#include "forecast/lensing.hpp"

namespace modal::detail {

LateTemplate lensing_template(const Experiment& experiment) {
  return {lensing_name, lensing_bispectrum(experiment, experiment.with_potential)};
}

std::vector<LateTemplate> built_in_templates(const Experiment& experiment) {
  std::vector<LateTemplate> both{lensing_template(experiment)};
  if (experiment.fields.front().field == temperature)
    both.push_back({built_in_sources_name, point_source_bispectrum(experiment, usual_sources)});
  return both;
}

}  // namespace modal::detail
