#pragma once

// From the bands' beta to amplitudes and their significance. None of it needs the maps themselves.

#include "bands/forecaster.hpp"
#include "estimator/statistics/peaks.hpp"

namespace modal::detail {

/// Returns what the bands have measured of the forecast's pieces, with the biasing templates.
Responses responses_in_bands(const FullForecast& forecast, Forecaster& forecaster, Reporter& reporter);

/// Estimates the fNL of the shapes of this forecast. The bands must have their measurements.
Estimate estimate_of(const FullForecast& forecast, const std::vector<Shape>& shapes, Forecaster& forecaster,
                     Reporter& reporter);

/// Returns the bispectra that the probes of a run's only band should span: the shapes and the biasing templates that
/// are no maps. The members of scans, or else the standard templates, are the spare ones. `forecast` is null if there
/// are no shapes.
Candidates candidates_for_probes(const FullForecast* forecast, const std::vector<Shape>& shapes, Forecaster& forecaster,
                                 Reporter& reporter);

/// The chi^2 of Gaussian skies behind the footprint.
struct ExpectedChiSquared {
  double mean, scatter, error_of_mean;
};

/// What a result says of its maps, beside each band's beta and the shapes' fNL.
struct MapSummary {
  std::vector<std::string> files;
  Array filled_map{};  ///< (latitude, longitude): the first map's I, or else Q, in microkelvin; empty without pixels
  Array mask{};        ///< on the same grid: 1 where observed
  std::vector<Peak> peaks{};
  Index simulations = 0;  ///< in the linear term

  // Where there are several bands, these two are empty unless the input lists templates.
  std::vector<std::string> template_names{};  ///< lensing, point sources if T is observed, and the listed ones
  Estimate templates{};

  // The rest is empty where there are several bands.
  std::vector<double> chi_squared{},
      simulated_chi_squared{};                               ///< of the whitened beta; the data's is less the templates
  std::optional<ExpectedChiSquared> expected_chi_squared{};  ///< if there are enough simulations
  Index degrees_of_freedom = 0;
  Array coefficients{};  ///< (map, late mode): the measured bispectrum
};

/// Fills in the amplitudes of all the templates.
void measure_templates(MapSummary& summary, Forecaster& forecaster, Reporter& reporter);

/// Fills in chi^2 and the measured bispectrum, for a run of one band. With a forecast that holds its
/// estimate, it also says if the optimal filter would do clearly better, or if the response was never measured.
void summarise_maps(MapSummary& summary, const FullForecast* forecast, Forecaster& forecaster, Reporter& reporter);

}  // namespace modal::detail
