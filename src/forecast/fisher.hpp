#pragma once

#include <modal/forecast/forecast.hpp>

#include <vector>

#include "forecast/remainders.hpp"

namespace modal::detail {

/// Combinations that are measured 10^4 times worse than the shapes alone are below the accuracy of the fits.
inline constexpr double degenerate_shapes = 1e-8;

Array correlation_matrix(const Array& fisher);

/// The error of each parameter when all the others are free; infinite where they can mimic it.
std::vector<double> marginalised_errors(const Array& fisher);

/// The fit of each shape together with all that are in no scan.
struct JointFit {
  Array weights;              ///< (shape, shape): from the amplitudes of the shapes alone to the joint ones
  std::vector<double> sigma;  ///< infinite, with NaN for the weights, where the others can mimic the shape
};

/// `means` gives each shape's statistic, in the rows, for an amplitude of 1 of each, where that is not as `fisher` has
/// it. `precisions` holds the inverse variance of a prior on each amplitude; with them, `means` must be scaled so that
/// the statistics have the covariance `fisher`.
JointFit joint_fit(const Array& fisher, const std::vector<Shape>& shapes, const Array* means = nullptr,
                   const std::vector<double>& precisions = {});

/// Makes a forecast from the inner products of the shapes' late expansions. It has no coefficients yet, and the figures
/// that test convergence are NaN.
Forecast forecast_of_norms(const std::vector<Shape>& shapes, Array norms, const std::vector<double>& fit_correlation,
                           double fsky);

/// Adds the captured fraction, the optimal sigma and the lensing bias. The first template must be lensing, and its
/// overlaps those of the whole shapes.
void add_remainders(Forecast& forecast, const Remainders& remainders, double fsky);

}  // namespace modal::detail
