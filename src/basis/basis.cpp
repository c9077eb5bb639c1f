#include "basis/basis.hpp"

#include <algorithm>
#include <cmath>

namespace modal::detail {

Basis::Basis(const BasisChoice& choice, double lower, double upper, std::vector<Function> special)
    : family_(choice.family),
      count_(choice.count),
      lower_(lower),
      upper_(upper),
      carrier_(choice.carrier),
      special_(std::move(special)) {
  if (family_ == Family::tabulated) table_.emplace(choice.points, choice.table, 3);
  if (family_ == Family::powers) exponents_ = choice.points;
}

Basis Basis::late(const BasisChoice& choice, double lmin, double lmax) {
  std::vector<Function> special{[](double l) { return std::pow(2 * l + 1, 1.0 / 6) / std::sqrt(l * (l + 1)); }};
  special.resize(std::min(choice.count, late_special_count(choice)));
  return {choice, lmin, lmax, std::move(special)};
}

Basis Basis::primordial(const BasisChoice& choice, double kmin, double kmax, double ns) {
  std::vector<Function> special{[=](double k) { return std::pow(k / kmax, ns - 2); },
                                [=](double k) { return k * k / (kmax * kmax); }};
  special.resize(std::min(choice.count, primordial_special_count(choice)));
  return {choice, kmin, kmax, std::move(special)};
}

void Basis::evaluate(double x, double* values) const {
  for (const Function& function : special_) *values++ = function(x);
  const Index count = count_ - length(special_);
  const double fraction = upper_ > lower_ ? (x - lower_) / (upper_ - lower_) : 1;
  if (table_) {
    const Splines::Stencil stencil = table_->at(x);
    for (Index n = 0; n < count; ++n) values[n] = table_->value(n, stencil);
  } else if (family_ == Family::powers) {
    for (Index n = 0; n < count; ++n) values[n] = std::pow(x / upper_, exponents_[n]);
  } else if (family_ == Family::fourier) {
    // 1, sin, cos, ... with a period of twice the interval, so that smooth functions need not be periodic on it.
    for (Index n = 0; n < count; ++n) {
      const double phase = pi * fraction * static_cast<double>(ceil_div(n, 2));
      values[n] = n % 2 == 1 ? std::sin(phase) : std::cos(phase);
    }
  } else {
    const double t = 2 * fraction - 1;
    for (Index n = 0; n < (family_ == Family::carrier ? ceil_div(count, 2) : count); ++n) {
      const auto degree = static_cast<double>(n);
      values[n] = n == 0   ? 1
                  : n == 1 ? t
                           : ((2 * degree - 1) * t * values[n - 1] - (degree - 1) * values[n - 2]) / degree;
    }
    if (family_ != Family::carrier) return;
    const double waves[] = {std::cos(carrier_ * x), std::sin(carrier_ * x)};
    for (Index n = count - 1; n >= 0; --n) values[n] = values[n / 2] * waves[n % 2];
  }
}

}  // namespace modal::detail
