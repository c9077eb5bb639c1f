#include "numerics/triangle_weight.hpp"

#include <algorithm>
#include <cmath>

namespace modal::detail {

TriangleWeight::TriangleWeight(Index lmax, bool gosper) : side(3 * lmax / 2 + 1), perimeter(side.size()) {
  long double exact = 1;
  for (Index s = 0; s < length(side); ++s) {
    const double n = 2.0 * static_cast<double>(s);
    if (s > 0) exact *= (n - 1.0L) / n;
    side[s] = gosper ? std::sqrt(2 / pi * (n + 1.0 / 6)) / (n + 1.0 / 3) : static_cast<double>(exact);
    perimeter[s] = 1 / (4 * pi * (n + 1) * side[s]);
  }
}

double TriangleWeight::operator()(Index l1, Index l2, Index l3) const {
  const Index s = (l1 + l2 + l3) / 2;
  if ((l1 + l2 + l3) % 2 != 0 || s < std::max({l1, l2, l3})) return 0;
  const auto states = static_cast<double>((2 * l1 + 1) * (2 * l2 + 1) * (2 * l3 + 1));
  return states * side[s - l1] * side[s - l2] * side[s - l3] * perimeter[s];
}

}  // namespace modal::detail
