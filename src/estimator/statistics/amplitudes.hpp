#pragma once

#include <modal/forecast/forecast.hpp>
#include "estimator/statistics/overlaps.hpp"
#include "forecast/fisher.hpp"

namespace modal::detail {

struct Amplitudes {
  Estimate estimate;
  Array biases, joint_biases;  ///< (template, shape): what an amplitude of 1 adds to the estimates alone and jointly
};

/// Estimates the amplitudes alone, and jointly with the weights of `joint`. `means` stands for that of the responses.
Amplitudes fit_amplitudes(const Responses& responses, const Array& means, const Array& fisher, const JointFit& joint);

/// `fisher` is the forecast's, which gives sigma where there are no simulations.
Estimate estimate_amplitudes(const Responses& responses, const Array& fisher, const std::vector<Shape>& shapes);

}  // namespace modal::detail
