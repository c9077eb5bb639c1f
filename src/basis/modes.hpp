#pragma once

#include <modal/basis/mode.hpp>

#include <functional>
#include <string>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// What the modes i <= j <= k are sorted by. Ties go by k, then j, then i.
enum class ModeOrder {
  shell,    ///< k, as in the paper's example
  degree,   ///< i + j + k
  distance  ///< i^2 + j^2 + k^2
};

std::vector<Mode> first_modes(Index count, ModeOrder order = ModeOrder::shell);

/// How many modes this many functions make.
constexpr Index triples_of(Index functions) { return functions * (functions + 1) * (functions + 2) / 6; }

Mode sorted(Mode mode);
std::vector<Mode> each_sorted(std::vector<Mode> modes);

/// Returns the number of functions that the modes need, which is one more than their highest index.
Index function_count(const std::vector<Mode>& modes);

/// Refuses an empty or overlong list, an index outside [0, functions) and a mode that repeats another in any order.
/// `place(n)` says where entry n stands.
void check_modes(const std::vector<Mode>& modes, Index functions, const std::function<std::string(Index)>& place);

/// The `place` of modes that are the rows of a dataset.
std::function<std::string(Index)> rows_in(const std::string& dataset);

/// The fields of the three sides in one of the fields^3 assignments.
inline std::array<Index, 3> assigned_fields(Index assignment, Index fields) {
  return {assignment % fields, assignment / fields % fields, assignment / (fields * fields)};
}

/// Replaces each mode by its distinct assignments to the fields. Function i of field f gets the index
/// f * functions + i.
std::vector<Mode> assign_fields(const std::vector<Mode>& modes, Index fields, Index functions);

/// The six orderings of three things.
inline constexpr std::array<std::array<int, 3>, 6> orderings{
    {{0, 1, 2}, {0, 2, 1}, {1, 0, 2}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}}};

/// a_i b_j c_k, summed over the six orderings of the mode (i, j, k).
inline double permanent(const Mode& mode, const double* a, const double* b, const double* c) {
  const auto [i, j, k] = mode;
  return a[i] * (b[j] * c[k] + b[k] * c[j]) + a[j] * (b[i] * c[k] + b[k] * c[i]) + a[k] * (b[i] * c[j] + b[j] * c[i]);
}

}  // namespace modal::detail
