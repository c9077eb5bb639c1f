#pragma once

// The separable method's sum of permanents over the points, in its several forms.

#include <memory>

#include "core/executor.hpp"
#include "projection/common/problem.hpp"

namespace modal::detail {

class PointSums {
 public:
  virtual ~PointSums() = default;

  /// `p` is (point, i' + p' i).
  virtual void add(const ConstBlock& p) = 0;

  /// (late mode, primordial mode): the sums so far.
  virtual Array permanents() const = 0;
};

/// Three multiply-adds an entry, all in gemm. It serves every backend and any list of modes.
std::unique_ptr<PointSums> paired_sums(const Problem& problem, Index most_points, const Parallelism& parallelism);

/// This form costs one multiply-add an entry, in the vector kernel of the host's teams.
std::unique_ptr<PointSums> combination_sums(const Problem& problem, Index most_points, const Parallelism& parallelism);

/// This form serves a block of the Gram matrix whose modes have two functions of one field and one of the other. The
/// permanents are then products of one symmetric factor for each field, and cost a quarter of a multiply-add an entry.
std::unique_ptr<PointSums> factorised_sums(const Problem& problem, const Parallelism& parallelism);

/// For a problem with weights on its modes, whose permanents are one column. It applies them before the product over
/// the points, so that its cost grows with the modes, and not with the triples of their functions.
std::unique_ptr<PointSums> weighted_sums(const Problem& problem, Index most_points, const Parallelism& parallelism);

}  // namespace modal::detail
