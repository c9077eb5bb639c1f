#pragma once

// The cost model. Work is in floating-point operations at the speed of a matrix product; steps of other kinds count
// as the operations that a product would do in their time.

#include <modal/projection/project.hpp>

#include <vector>

#include "core/backend.hpp"
#include "projection/common/problem.hpp"
#include "projection/nodes/pair_space.hpp"

namespace modal::detail {

/// The kernels of Gamma reach about this fraction of the rate of plain products.
inline constexpr double kernel_efficiency = 0.75;

/// Returns the cost of one radius and one pair of roots +-mu.
double separable_unit_flops(const ProblemSize& size);

/// `weight_terms` is the length of the sum that makes one triple's weight.
PairCosts pair_costs(const ProblemSize& size, Index weight_terms);

double separable_flops(const ProblemSize& size);
double direct_flops(const ProblemSize& size);

/// The nodes that the Planck tables need for each field.
Index expected_nodes(const ProblemSize& size, double tolerance);

/// Returns the cost of one pass of the sampled method, with `nodes` in each field.
double sampled_pass_flops(const ProblemSize& size, Index nodes, Index radii);

struct MethodCost {
  Method method;
  double flops;         ///< with the Gram matrix and the solve, where the options need them
  double bytes;         ///< on the root rank, tables and results included
  double helper_bytes;  ///< on any other rank
  double device_bytes;  ///< what a device holds beside the work buffers
};

/// The methods that the options allow, the cheapest first. The sampled method's cost is that of smooth tables.
std::vector<MethodCost> method_costs(const ProblemSize& size, const Options& options, const Parallelism& parallelism);

const char* method_name(Method method);

}  // namespace modal::detail
