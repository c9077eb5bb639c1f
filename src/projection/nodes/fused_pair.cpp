#include "projection/nodes/fused_pair.hpp"

#include <algorithm>

namespace modal::detail {

FusedPair::FusedPair(const std::vector<Mode>& primordial_modes, Index late_functions, Index primordial_functions,
                     Index radii, Index most_thirds)
    : product_(late_functions),
      late_functions_(late_functions),
      radii_(radii),
      most_thirds_(most_thirds),
      modes_(length(primordial_modes)),
      terms_(primordial_functions) {
  const PairExpansion expansion = expand_in_pairs(primordial_modes);
  pairs_ = expansion.pairs;
  for (Index term = 0; term < 3 * modes_; ++term) {
    terms_[expansion.single_of_term[term]].push_back({expansion.pair_of_term[term], static_cast<int>(term % modes_)});
  }
  for (std::vector<Term>& own : terms_)
    std::stable_sort(own.begin(), own.end(), [](Term a, Term b) { return a.pair < b.pair; });
}

Index FusedPair::scratch_size() const {
  return round_up(height() * (most_thirds_ + radii_ + length(pairs_) + modes_) + radii_ * length(pairs_), 8);
}

const double* FusedPair::operator()(const Input& input, double* scratch) const {
  const Index rows = height();
  double* const a = scratch;
  double* const s = a + rows * most_thirds_;
  double* const v = s + rows * radii_;
  double* const u = v + rows * length(pairs_);
  double* const x = u + rows * modes_;
  for (Index third = 0; third < input.thirds; ++third) {
    for (Index k = 0; k < rows; ++k)
      a[k + rows * third] = k < late_functions_ ? input.weights[third] * input.late[third + input.late_stride * k] : 0;
  }
  const double* const w = input.radial_weights;
  for (Index pair = 0; pair < length(pairs_); ++pair) {
    const double* const b[] = {input.at_middle + pairs_[pair].first * radii_,
                               input.at_middle + pairs_[pair].second * radii_};
    const double* const c[] = {input.at_partner + pairs_[pair].first * radii_,
                               input.at_partner + pairs_[pair].second * radii_};
    double* const out = x + pair * radii_;
#pragma omp simd
    for (Index r = 0; r < radii_; ++r) out[r] = w[r] * (b[0][r] * c[1][r] + b[1][r] * c[0][r]);
  }
  std::fill_n(u, rows * modes_, 0);
  for (Index single = 0; single < length(terms_); ++single) {
    if (terms_[single].empty()) continue;
    product_(a, input.thirds, input.at_thirds + single * radii_, radii_ * length(terms_), 1, radii_, s);
    product_(s, radii_, x, 1, radii_, terms_[single].back().pair + 1, v);
    for (const auto& [pair, mode] : terms_[single]) {
      double* const to = u + mode * rows;
      const double* const from = v + pair * rows;
#pragma omp simd
      for (Index k = 0; k < rows; ++k) to[k] += from[k];
    }
  }
  return u;
}

}  // namespace modal::detail
