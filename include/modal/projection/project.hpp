#pragma once

#include <modal/core/array.hpp>
#include <modal/cosmology/tables.hpp>
#include <modal/numerics/integrator.hpp>

#include <mpi.h>

#include <optional>
#include <string>
#include <vector>

namespace modal {

enum class Method { automatic, separable, direct, sampled };

/// The form of h^2: exact, or Gosper's approximation (direct method only).
enum class Weight { exact, gosper };

/// The members mean what the input keys of the same names do (docs/input.md).
struct Options {
  int lmin = 2;
  std::optional<int> lmax;  ///< all of the tables if absent
  Integrator integrator = Integrator::spline;
  Method method = Method::automatic;
  double tolerance = 1e-3;
  Weight weight = Weight::exact;
  bool gamma_prime = true;
  bool gram = true;
  bool gamma = true;
};

/// A matrix that was not asked for is empty.
struct Projection {
  Array gamma_prime;                     ///< (late modes, primordial modes)
  Array gram;                            ///< (late modes, late modes)
  Array gamma;                           ///< (late modes, primordial modes)
  Index rank = 0;                        ///< of the Gram matrix, where `gamma` was computed
  Method method = Method::automatic;     ///< the method that gave the result
  std::optional<double> error_estimate;  ///< absent for the direct method, which neither samples nor integrates over mu
  std::vector<std::string> warnings;
};

/// Computes the matrices. Every rank of `communicator` calls it with the same arguments and gets the same result,
/// or the same exception: InputError for bad tables or options, std::runtime_error otherwise. Needs a Runtime.
Projection project(const Tables& tables, const Options& options = {}, MPI_Comm communicator = MPI_COMM_SELF);

}  // namespace modal
