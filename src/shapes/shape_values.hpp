#pragma once

#include <modal/forecast/forecast.hpp>

#include <array>
#include <functional>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// Triangles side by side: sides[0][n], sides[1][n] and sides[2][n], in 1/Mpc.
using Sides = std::array<std::vector<double>, 3>;

/// The function of a Shape that takes all its triangles in one call, and only on the thread that called the library.
struct ArrayFunction {
  std::function<std::vector<double>(const Sides&)> values;

  double operator()(double k1, double k2, double k3) const { return values({{{k1}, {k2}, {k3}}}).front(); }
};

/// Calls body(0), ..., body(shapes.size() - 1), on all threads unless a shape forbids that.
void for_each_shape(const std::vector<Shape>& shapes, const std::function<void(Index)>& body);

/// Whether S is the same in every ordering of a few triangles up to kmax. Refuses a shape that is not finite there.
bool is_symmetric(const Shape& shape, double kmax);

/// Whether S is not defined for sides that just fail to meet, which is what the tilt makes of a flat triangle.
bool ends_at_flat_triangles(const Shape& shape, double kmax);

/// Triangles with what the tilt makes of them. B is tilted by evaluating it at k^ = pivot (k / pivot)^((4 - ns) / 3),
/// so that S becomes S(k^) (k1 k2 k3 / k^1 k^2 k^3)^2.
class TiltedTriangles {
 public:
  TiltedTriangles(Sides sides, double ns, double pivot);

  const Sides& sides() const { return plain_; }

  /// S with its tilt, if it has one, and averaged over the orderings unless it is symmetric. Refuses a value that is
  /// not finite.
  std::vector<double> values_of(const Shape& shape, bool symmetric) const;

 private:
  Sides plain_, tilted_;
  std::vector<double> factors_;
};

}  // namespace modal::detail
