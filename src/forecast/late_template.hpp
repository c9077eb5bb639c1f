#pragma once

// Late-time templates: lensing, point sources and the foregrounds that the input lists (docs/foregrounds.md).

#include <limits>
#include <optional>
#include <string>

#include "forecast/late_bispectrum.hpp"

namespace modal::detail {

struct LateTemplate {
  std::string name;
  /// At an amplitude of 1. A map has none: its beta is measured, and has been through the mask already.
  std::optional<LateBispectrum> bispectrum{};
  double amplitude = 1;
  double error = 0;      ///< of the prior on the amplitude: 0 if that is fixed, and infinite if it is free
  double fit_share = 1;  ///< the fraction of a formula's squared signal-to-noise that `bispectrum` holds
  std::string digest{};  ///< of a map's file, and of how it is read

  bool is_map() const { return !bispectrum; }
  bool is_free() const { return error == std::numeric_limits<double>::infinity(); }
};

/// The names under which the input may list the two built-in templates.
inline constexpr const char* lensing_name = "lensing";
inline constexpr const char* sources_name = "point_sources";

/// The unit of the amplitude that every measurement gives for point sources, in (Delta T / T)^3.
inline constexpr double usual_sources = 1e-29;
inline constexpr const char* built_in_sources_name = "point sources / 1e-29";

LateTemplate lensing_template(const Experiment& experiment);

/// Returns the templates that every measurement fits: lensing, and point sources if T is observed.
std::vector<LateTemplate> built_in_templates(const Experiment& experiment);

}  // namespace modal::detail
