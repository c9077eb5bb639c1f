#pragma once

namespace modal {

/// The rule for the integral over radius.
enum class Integrator { spline, hermite, trapezium };

}  // namespace modal
