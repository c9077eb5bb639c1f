#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "core/common.hpp"
#include "numerics/spline.hpp"

namespace modal::detail {

enum class Family { legendre, fourier, tabulated, carrier, powers };

/// Which 1D functions one side uses.
struct BasisChoice {
  Family family = Family::legendre;
  bool special = true;         ///< whether the functions that make the local shape exact come first
  Index count = 0;             ///< of all functions, special ones included
  std::vector<double> points;  ///< of a tabulated family, or the exponents of powers
  Array table;                 ///< (function, point)
  double carrier = 0;          ///< omega, for the family of cos(omega x) and sin(omega x) times polynomials
};

/// The 1D functions of one side on an interval.
class Basis {
 public:
  /// q_i(l). The special function is v_l / sqrt(l (l + 1)).
  static Basis late(const BasisChoice& choice, double lmin, double lmax);

  /// The primordial functions of k. The special function is (k / kmax)^(ns - 2), followed by (k / kmax)^2 in any
  /// family but Legendre's, which has it.
  static Basis primordial(const BasisChoice& choice, double kmin, double kmax, double ns);

  static Index late_special_count(const BasisChoice& choice) { return choice.special ? 1 : 0; }
  static Index primordial_special_count(const BasisChoice& choice) {
    return late_special_count(choice) * (choice.family == Family::legendre ? 1 : 2);
  }

  Index count() const { return count_; }

  /// Writes all count() functions at x.
  void evaluate(double x, double* values) const;

 private:
  using Function = std::function<double(double)>;
  Basis(const BasisChoice& choice, double lower, double upper, std::vector<Function> special);

  Family family_;
  Index count_;
  double lower_, upper_, carrier_;
  std::vector<Function> special_;
  std::optional<Splines> table_;
  std::vector<double> exponents_;
};

}  // namespace modal::detail
