#include "shapes/templates.hpp"

#include <cmath>
#include "core/refuse.hpp"
#include "numerics/neumann.hpp"

namespace modal::detail {
namespace {

/// The elementary symmetric polynomials of k / K, where K = k1 + k2 + k3; the first of them is 1.
struct Symmetric {
  Symmetric(double k1, double k2, double k3) {
    const double sum = k1 + k2 + k3;
    e2 = (k1 * k2 + k2 * k3 + k3 * k1) / (sum * sum);
    e3 = k1 * k2 * k3 / (sum * sum * sum);
  }
  double e2, e3;
};

double equilateral(double k1, double k2, double k3) {
  return (k2 + k3 - k1) * (k3 + k1 - k2) * (k1 + k2 - k3) / (k1 * k2 * k3);
}

double dbi(double k1, double k2, double k3) {
  const auto [e2, e3] = Symmetric(k1, k2, k3);
  return -3.0 / 7 * (1 - 3 * e2 - 4 * e2 * e2 + 11 * e3 - 4 * e2 * e3) / e3;
}

double eft1(double k1, double k2, double k3) {
  const auto [e2, e3] = Symmetric(k1, k2, k3);
  return -9.0 / 17 * (1 - 3 * e2 - 4 * e2 * e2 + 11 * e3 - 4 * e2 * e3 + 12 * e3 * e3) / e3;
}

/// The sum of term(k1, k2, k3) with each side in turn as the last.
template <class Term>
ShapeFunction cyclic_sum(const Term& term) {
  return [term](double k1, double k2, double k3) { return term(k1, k2, k3) + term(k2, k3, k1) + term(k3, k1, k2); };
}

double within(const Parameters& parameters, const char* name, double least, double most) {
  const double value = parameters.at(name);
  if (value < least || value > most) refuse("{} is {:g}; it must be from {:g} to {:g}", name, value, least, most);
  return value;
}

ShapeFunction collider(const Parameters& parameters, const PowerLaw& /*law*/) {
  return cyclic_sum([mu = parameters.at("mu"), phase = parameters.at("phase")](double k1, double k2, double k3) {
    const double ratio = k3 / (k1 + k2);
    return std::sqrt(32 * ratio) / 3 * k1 * k2 / std::pow(k1 + k2, 2) * std::cos(mu * std::log(ratio / 2) + phase);
  });
}

ShapeFunction direction(const Parameters& parameters, const PowerLaw& law) {
  const double order = within(parameters, "L", 0, 2);
  if (order != std::round(order)) refuse("L is {:g}; it must be 0, 1 or 2", order);
  return cyclic_sum([order, law](double k1, double k2, double k3) {
    const double cosine = (k3 * k3 - k1 * k1 - k2 * k2) / (2 * k1 * k2);
    return k3 * k3 / (3 * k1 * k2) * std::pow(k1 * k2 / (law.pivot * law.pivot), law.tilt) *
           (order == 0   ? 1
            : order == 1 ? cosine
                         : 1.5 * cosine * cosine - 0.5);
  });
}

ShapeFunction folded(const Parameters& parameters, const PowerLaw& law) {
  return cyclic_sum([width = within(parameters, "width", 1e-4, 1e4), law](double k1, double k2, double k3) {
    const double sum = k1 + k2 + k3;
    const double tilt = std::pow(k1 * k2 * k3 / std::pow(law.pivot, 3), 2 * law.tilt / 3);
    return tilt * 27 * k1 * k2 * k3 / (sum * sum * sum) * std::pow(width / (1 - 2 * k3 / sum + width), 2);
  });
}

ShapeFunction quasi_single_field(const Parameters& parameters, const PowerLaw& /*law*/) {
  const double nu = within(parameters, "nu", 0, 1.5);
  return [nu, equilateral = neumann(nu, 8.0 / 27)](double k1, double k2, double k3) {
    const double e3 = Symmetric(k1, k2, k3).e3;
    return std::sqrt(27 * e3) * neumann(nu, 8 * e3) / equilateral;
  };
}

ShapeTemplate fixed(const char* name, const ShapeFunction& function) {
  return {name, {}, [function](const Parameters&, const PowerLaw&) { return function; }};
}

/// sin(omega clock(K / pivot, pivot) + phase)
ShapeTemplate oscillating(const char* name, double (*clock)(double sum, double pivot)) {
  return {name, {{"omega", std::nullopt}, {"phase", 0.0}}, [clock](const Parameters& parameters, const PowerLaw& law) {
            return
                [=, omega = parameters.at("omega"), phase = parameters.at("phase")](double k1, double k2, double k3) {
                  return std::sin(omega * clock(k1 + k2 + k3, law.pivot) + phase);
                };
          }};
}

}  // namespace

double local_shape(double k1, double k2, double k3) {
  return (k1 * k1 * k1 + k2 * k2 * k2 + k3 * k3 * k3) / (3 * k1 * k2 * k3);
}

const std::vector<ShapeTemplate>& shape_templates() {
  static const std::vector<ShapeTemplate> all{
      fixed("local", local_shape),
      fixed("equilateral", equilateral),
      fixed("orthogonal", [](double k1, double k2, double k3) { return 3 * equilateral(k1, k2, k3) - 2; }),
      fixed("flattened", [](double k1, double k2, double k3) { return 1 - equilateral(k1, k2, k3); }),
      fixed("constant", [](double, double, double) { return 1.0; }),
      fixed("dbi", dbi),
      fixed("eft1", eft1),
      fixed("eft2", [](double k1, double k2, double k3) { return 27 * Symmetric(k1, k2, k3).e3; }),
      oscillating("feature", [](double sum, double) { return sum; }),
      oscillating("resonance", [](double sum, double pivot) { return std::log(sum / pivot); }),
      {"collider", {{"mu", std::nullopt}, {"phase", 0.0}}, collider},
      {"direction", {{"L", std::nullopt}}, direction, true},
      {"folded", {{"width", std::nullopt}}, folded, true},
      {"quasi_single_field", {{"nu", std::nullopt}}, quasi_single_field}};
  return all;
}

std::vector<Shape> standard_shapes() {
  std::vector<Shape> shapes(3);
  for (std::size_t n = 0; n < shapes.size(); ++n)
    shapes[n] = {shape_templates()[n].name, shape_templates()[n].make({}, {})};
  return shapes;
}

}  // namespace modal::detail
