#pragma once

#include <modal/core/array.hpp>

#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace modal {

/// A primordial bispectrum B = 6 A^2 fNL S / (k1 k2 k3)^2.
struct Shape {
  std::string name;
  /// S(k1, k2, k3), with k in 1/Mpc. Different shapes may be called at once, but each from one thread at a time.
  std::function<double(double, double, double)> function;
  /// Whether to give S the tilt of the power spectrum (docs/forecasts.md), or take it as it is.
  bool tilt = true;
  /// Whether only the amplitude of S takes the `tilt`, which leaves the phase of an oscillation alone.
  bool tilt_amplitude_only = false;
  /// Whether the shape is one of a scan's alternatives. Such a shape is fitted jointly with the shapes that are in no
  /// scan, and stays out of their own joint fit.
  bool is_in_scan = false;
};

/// What D maps say of S shapes (docs/maps.md).
struct Estimate {
  Array fnl;                         ///< (D, S) each shape alone, with no bias subtracted
  std::vector<double> sigma;         ///< from the simulations, or else the forecast's; with lensing's variance
  std::vector<double> lensing_bias;  ///< of this estimator
  Array fnl_joint;                   ///< (D, S) all shapes at once; NaN where the others can mimic the shape
  std::vector<double> sigma_joint;
  std::vector<double> lensing_bias_joint;
  Array simulated_fnl;                   ///< (simulations, S) each shape alone
  std::vector<double> sigma_error{};     ///< of sigma, from the simulations and the response
  std::vector<double> response{};        ///< the fraction of the shape's signal that the footprint and the filter pass
  std::vector<double> response_error{};  ///< NaN for results of 1.1 and before, whose response is fsky
  std::vector<double> simulation_noise{};  ///< the error that the finite simulations leave in fNL; sigma includes it

  // With the X templates that the result lists (docs/foregrounds.md); empty if there are none.
  Array template_bias{};       ///< (X, S) of this estimator, at the templates' stated amplitudes
  Array fnl_with_templates{};  ///< (D, S) each shape alone, with the templates removed or fitted
  std::vector<double> sigma_with_templates{};
  std::vector<double> lensing_bias_with_templates{};  ///< what is left in that fNL; 0 if lensing is listed
};

/// What an experiment could measure of S shapes. Vectors hold one value a shape, in the order given.
struct Forecast {
  std::vector<std::string> names;
  std::vector<double> sigma;               ///< error on fNL, with the other shapes absent
  std::vector<double> sigma_marginalised;  ///< with the others free; infinite where they can mimic the shape
  std::vector<double> lensing_bias;        ///< the fNL that the lensing-ISW bispectrum feigns
  std::vector<double> fit_correlation;     ///< between the shape and its fit in the primordial basis
  std::vector<double> late_share;          ///< fraction of the fit's squared signal-to-noise that the late basis holds
  Array fisher;                            ///< (S, S)
  Array correlation;                       ///< (S, S)
  Array primordial_coefficients;           ///< (S, primordial modes), for fNL = 1
  Array late_coefficients;                 ///< (S, late modes), for fNL = 1
  std::vector<std::string> warnings;
  std::vector<double> sigma_optimal{};        ///< of the ideal estimator, which papers quote: sigma sqrt(late_share)
  std::vector<double> sigma_optimal_error{};  ///< from the sampling of late_share
  std::optional<Estimate> estimate{};         ///< if the result was made from maps
  std::vector<double> sigma_lensed{};  ///< sigma with the variance that lensing adds; NaN for results of 1.1 and before
  std::vector<double> depth_gain{};    ///< the Fisher information of an uneven survey over that with its mean noise
  std::vector<double> doubt_of_modes{};  ///< the fraction by which too few primordial modes may have moved sigma
  std::vector<double> doubt_of_radii{};  ///< likely relative error of sigma from too few radii

  // With the X templates that the result lists (docs/foregrounds.md); empty if there are none.
  std::vector<std::string> template_names{};
  Array template_bias{};  ///< (X, S) at the templates' stated amplitudes
  std::vector<double>
      template_share{};  ///< of each template's squared signal-to-noise in the late basis; NaN for a map
  std::vector<double> template_sigma{};        ///< error on each template's amplitude, with all else absent
  std::vector<double> sigma_with_templates{};  ///< of each shape, with the amplitudes that are not fixed marginalised
};

}  // namespace modal
