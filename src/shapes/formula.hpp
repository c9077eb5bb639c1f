#pragma once

#include <memory>
#include <set>
#include <string>
#include <vector>

#include "shapes/templates.hpp"

namespace modal::detail {

/// An arithmetic expression of some variables, evaluated by muparser. Copies share their state, so a formula serves
/// one thread at a time.
class Formula {
 public:
  /// Refuses an expression that is not valid, or uses names other than the variables, the parameters and pi.
  Formula(const std::string& expression, const std::vector<std::string>& variables, const Parameters& parameters = {});

  /// The variables and parameters that the expression uses.
  const std::set<std::string>& names() const { return names_; }

  double operator()(std::initializer_list<double> values) const;

 private:
  struct State;
  std::shared_ptr<State> state_;
  std::set<std::string> names_;
};

/// A shape from an expression of k1, k2, k3, their sum K, and the parameters, each of which it must use.
ShapeFunction formula_shape(const std::string& expression, const Parameters& parameters);

}  // namespace modal::detail
