#pragma once

// The separable method's sum of permanents over the points, in its two forms.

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

/// One multiply-add an entry, in the vector kernel of the teams.
std::unique_ptr<PointSums> combination_sums(const Problem& problem, Index most_points, const Parallelism& parallelism);

/// For a block of the Gram matrix whose modes have two functions of one field and one of the other. Its permanents are
/// products of one factor for each field, and both are symmetric, which leaves a quarter of a multiply-add an entry.
std::unique_ptr<PointSums> factorised_sums(const Problem& problem, const Parallelism& parallelism);

}  // namespace modal::detail
