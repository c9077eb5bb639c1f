#pragma once

#include <vector>

#include "core/backend.hpp"
#include "harmonics/multipoles.hpp"
#include "projection/common/pair_expansion.hpp"

namespace modal::detail {

/// A function of second order in a sky:
///   out_lm = sum over i of output_i(l) times the integral of Y*_lm sum over pairs (j, k) of coefficients(i, pair) M_j
///   M_k,
/// with M_j the sky through input filter j. Output filter i adds to its own field.
struct QuadraticForm {
  Filters input, output;  ///< of one shape
  std::vector<FunctionPair> pairs;
  Array coefficients;  ///< (i + filters * result, pair)
};

/// The sum of the forms, which all have one shape.
WhitenedSky apply_forms(const std::vector<QuadraticForm>& forms, const WhitenedSky& sky,
                        const Parallelism& parallelism);

/// The number of results that are computed from one set of the skies' maps.
inline constexpr Index results_at_once = 4;

/// Returns each result of the form, with (M_j M'_k + M'_j M_k) / 2 of two skies in place of M_j M_k.
std::vector<WhitenedSky> apply_to_both(const QuadraticForm& form, const WhitenedSky& sky, const WhitenedSky& other,
                                       const Parallelism& parallelism);

}  // namespace modal::detail
