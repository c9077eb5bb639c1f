#pragma once

// The node kernel's steps from W to U for one pair of nodes, on one host core, with the late functions along the vector
// lanes. S and V are made for one primordial function at a time, and never leave the first-level cache. It needs the
// projected functions of all thirds near at hand, so it serves the sampled method's few nodes.

#include <vector>

#include "numerics/narrow_product.hpp"
#include "projection/common/pair_expansion.hpp"

namespace modal::detail {

class FusedPair {
 public:
  FusedPair(const std::vector<Mode>& primordial_modes, Index late_functions, Index primordial_functions, Index radii,
            Index most_thirds);

  Index scratch_size() const;

  /// The matrices are column-major.
  struct Input {
    Index thirds;
    const double* weights;  ///< (third), with the count of orderings
    const double* late;     ///< (third, k), with `late_stride`
    Index late_stride;
    const double *at_thirds, *at_middle, *at_partner;  ///< q~ as (r + radii k'), and for the thirds one column each
    const double* radial_weights;
  };

  /// Returns U as (k, n'), with height() from one mode to the next. It lies in `scratch`, which is aligned to 64 bytes.
  const double* operator()(const Input& input, double* scratch) const;

  Index height() const { return product_.height(); }

 private:
  struct Term {
    int pair, mode;
  };

  NarrowProduct product_;
  Index late_functions_, radii_, most_thirds_, modes_;
  std::vector<FunctionPair> pairs_;
  std::vector<std::vector<Term>> terms_;  ///< by their single function
};

}  // namespace modal::detail
