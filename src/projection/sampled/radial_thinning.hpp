#pragma once

#include <optional>
#include <vector>

#include "numerics/thinned_sum.hpp"
#include "projection/common/triples.hpp"

namespace modal::detail {

/// A few of a problem's radii, with refitted weights.
struct RadialRule {
  std::vector<Index> radii;
  std::vector<double> weights;
  /// The norm of the error that the rule makes in each primordial mode. Projection on the late modes can only shorten
  /// an error, so this bounds the error of the whitened column.
  std::vector<double> errors;
};

/// Fits rules to the projected modes at one set of triples, and measures their errors at another.
class RadialThinner {
 public:
  explicit RadialThinner(const Problem& problem) : problem_(problem) {}

  /// A rule with a relative error within `goal` for every mode. None if it would save little.
  std::optional<RadialRule> rule(double goal);

 private:
  const Problem& problem_;
  std::optional<ThinnedSum> fit_;
};

}  // namespace modal::detail
