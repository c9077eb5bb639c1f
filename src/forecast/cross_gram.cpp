#include "forecast/cross_gram.hpp"

#include <algorithm>

#include "cosmology/carrier.hpp"
#include "forecast/late_terms.hpp"
#include "projection/methods.hpp"

namespace modal::detail {

Array CrossGram::between(const BandBases& a, const BandBases& b) {
  const Region region("cross_gram");
  const Index lmax = std::min(highest_multipole_seen(a), highest_multipole_seen(b));
  const Problem left = late_side_of(a, lmax);
  const Problem right = late_side_of(b, lmax);
  if (!legendre_ || legendre_->order().lmax != lmax) legendre_.emplace(left.size.lmin, lmax);
  Scheduler scheduler(parallelism_);

  Array products({left.size.late_modes, right.size.late_modes});
  const auto rows = modes_by_fields(left);
  const auto columns = modes_by_fields(right);
  for (std::size_t block = 0; block < rows.size(); ++block) {
    if (rows[block].empty()) continue;
    const Problem problem = overlap_problem(left, rows[block], right, columns[block]);
    const Array part = separable_sum("", problem, *legendre_, scheduler).matrix;
    for (Index n = 0; n < part.size(); ++n)
      products(rows[block][n / part.extent(1)], columns[block][n % part.extent(1)]) = part.data()[n];
  }
  return products;
}

}  // namespace modal::detail
