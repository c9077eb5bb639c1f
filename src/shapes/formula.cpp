#include "shapes/formula.hpp"

#include <muParser.h>

#include <algorithm>

#include "core/common.hpp"
#include "core/refuse.hpp"

namespace modal::detail {

struct Formula::State {
  mu::Parser parser;
  std::vector<double> values;  ///< of the variables, then the parameters
};

Formula::Formula(const std::string& expression, const std::vector<std::string>& variables, const Parameters& parameters)
    : state_(std::make_shared<State>()) {
  std::string text = expression;
  for (std::size_t at = 0; (at = text.find("**", at)) != std::string::npos;) text.replace(at, 2, "^ ");
  // muparser would assign to a variable.
  for (std::size_t at = 0; (at = text.find('=', at)) != std::string::npos; ++at) {
    const bool ends_comparison = at > 0 && std::string_view("<>!=").find(text[at - 1]) != std::string_view::npos;
    if (!ends_comparison && text[at + 1] != '=')
      refuse("'{}' has a lone '='; give only the right side of an equation, and compare with ==", expression);
  }
  std::vector<std::string> known = variables;
  state_->values.resize(variables.size());
  for (const auto& [name, value] : parameters) {
    if (std::count(known.begin(), known.end(), name) > 0)
      refuse("'{}' is a variable, so it cannot be a parameter", name);
    known.push_back(name);
    state_->values.push_back(value);
  }
  try {
    mu::Parser& parser = state_->parser;
    parser.DefineConst("pi", pi);
    // The names that C and NumPy have.
    for (const char* name : {"pow", "power"})
      parser.DefineFun(
          name, +[](double x, double y) { return std::pow(x, y); });
    parser.DefineFun(
        "arccos", +[](double x) { return std::acos(x); });
    parser.DefineFun(
        "arcsin", +[](double x) { return std::asin(x); });
    parser.DefineFun(
        "arctan", +[](double x) { return std::atan(x); });
    for (std::size_t n = 0; n < known.size(); ++n) parser.DefineVar(known[n], &state_->values[n]);
    parser.SetExpr(text);
    for (const auto& [name, address] : parser.GetUsedVar()) {
      if (!address) refuse("'{}' uses '{}', which has no value", expression, name);
      names_.insert(name);
    }
    parser.Eval();
    if (parser.GetNumResults() != 1)
      refuse("'{}' has a comma outside brackets; write decimals with a point", expression);
  } catch (const mu::ParserError& error) {
    refuse("'{}' is not a valid formula: {}", expression, error.GetMsg());
  }
}

double Formula::operator()(std::initializer_list<double> values) const {
  std::copy(values.begin(), values.end(), state_->values.begin());
  return state_->parser.Eval();
}

ShapeFunction formula_shape(const std::string& expression, const Parameters& parameters) {
  const Formula formula(expression, {"k1", "k2", "k3", "K"}, parameters);
  for (const auto& [name, value] : parameters) {
    if (formula.names().count(name) == 0) refuse("'{}' does not use the parameter '{}'", expression, name);
  }
  return [formula](double k1, double k2, double k3) { return formula({k1, k2, k3, k1 + k2 + k3}); };
}

}  // namespace modal::detail
