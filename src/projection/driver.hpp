#pragma once

#include <modal/projection/project.hpp>

#include <optional>

#include "numerics/pseudo_inverse.hpp"
#include "parallel/scheduler.hpp"
#include "projection/common/problem.hpp"

namespace modal::detail {

/// Refuses options that contradict each other.
void check_options(const Options& options);

struct Matrices {
  Projection projection;                 ///< its matrices are on the root only
  std::optional<PseudoInverse> inverse;  ///< of the Gram matrix, on the root, where Gamma was computed
};

/// Fills in the inverse, Gamma and the rank.
void solve_for_gamma(Matrices& matrices);

/// Chooses the method, falls back where its estimate fails, and solves for Gamma. Collective. `shapes` holds, on the
/// root, the coefficients (primordial mode, shape) of shapes that the matrices must serve well.
Matrices compute_matrices(const Problem& problem, const Options& options, Scheduler& scheduler,
                          const Array& shapes = {});

}  // namespace modal::detail
