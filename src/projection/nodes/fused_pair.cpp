#include "projection/nodes/fused_pair.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace modal::detail {
namespace {

/// So many runs of `rows` waste the least of a product's strips, but do not outgrow the cache.
Index best_group_size(Index rows, Index strip, Index most) {
  const auto waste = [&](Index count) {
    return static_cast<double>(round_up(count * rows, strip)) / static_cast<double>(count * rows);
  };
  Index best = 1;
  for (Index count = 2; count <= most && count * rows <= 2 * strip; ++count)
    best = waste(count) < waste(best) - 0.03 ? count : best;
  return best;
}

}  // namespace

template <class Real>
FusedPair<Real>::FusedPair(const std::vector<Mode>& primordial_modes, Index late_functions,
                           Columns<const Real> projected, Index radii, Index most_thirds)
    : projected_(projected),
      late_functions_(late_functions),
      primordial_functions_(projected.rows / radii),
      radii_(radii),
      most_thirds_(most_thirds),
      modes_(length(primordial_modes)),
      group_size_(best_group_size(late_functions, NarrowProduct<Real>::strip_rows(), primordial_functions_)),
      pairs_at_once_(best_group_size(late_functions, NarrowProduct<Real>::strip_rows(), 8)),
      over_thirds_(late_functions * pairs_at_once_),
      over_radii_(late_functions * group_size_),
      pitch_(round_up(late_functions * (group_size_ - 1) + height(), line)) {
  const PairExpansion expansion = expand_in_pairs(primordial_modes);
  pairs_ = expansion.pairs;
  for (Index first = 0; first < primordial_functions_; first += group_size_)
    groups_.push_back({{first, std::min(first + group_size_, primordial_functions_)}, 0, {}});
  for (Index term = 0; term < 3 * modes_; ++term) {
    const Index single = expansion.single_of_term[term];
    const Index pair = expansion.pair_of_term[term];
    Group& group = groups_[single / group_size_];
    group.pairs = std::max(group.pairs, pair + 1);
    group.terms.push_back({static_cast<int>(pair * over_radii_.height() + single % group_size_ * late_functions),
                           static_cast<int>(term % modes_ * height())});
  }
  for (Group& group : groups_)
    std::stable_sort(group.terms.begin(), group.terms.end(), [](Term a, Term b) { return a.from < b.from; });
  const Index width = over_thirds_.tile_columns();
  panels_.reserve(projected.rows * projected.columns);
  for (Index single = 0; single < primordial_functions_; ++single) {
    for (Index first = 0; first < radii; first += width) {
      for (Index node = 0; node < projected.columns; ++node) {
        const Real* from = projected.data + node * projected.stride + single * radii + first;
        panels_.insert(panels_.end(), from, from + std::min(width, radii - first));
      }
    }
  }
}

template <class Real>
Index FusedPair<Real>::scratch_size() const {
  const Index each_pair = height() * modes_ + pitch_ * radii_ + round_up(radii_ * length(pairs_), line);
  return pairs_at_once_ * each_pair +
         round_up(over_thirds_.height() * (most_thirds_ + over_thirds_.tile_columns()), line) +
         pitch_ * length(pairs_) + 2 * line;
}

template <class Real>
void FusedPair<Real>::form_a(const Input& input, Real* a) const {
  const Index rows = over_thirds_.height();
  std::fill_n(a, rows * input.thirds.size(), 0);
  for (Index c = 0; c < input.partners.size(); ++c) {
    const double* weights = input.weights + c * input.weight_stride;
    for (Index k = 0; k < late_functions_; ++k, ++a) {
      for (Index third = 0; third < input.thirds.size(); ++third) {
        const double value = weights[third] * input.late[third + input.late_stride * k];
        a[rows * third] = static_cast<Real>(std::abs(value) > input.least ? value : 0);
      }
    }
  }
}

template <class Real>
void FusedPair<Real>::form_x(const Input& input, Index partner, Real* x) const {
  const Real* const w = input.radial_weights;
  const Real* const at_middle = projected_.data + input.middle * projected_.stride;
  const Real* const at_partner = projected_.data + partner * projected_.stride;
  for (const auto& [i, j] : pairs_) {
    const Real* const b[] = {at_middle + i * radii_, at_middle + j * radii_};
    const Real* const c[] = {at_partner + i * radii_, at_partner + j * radii_};
    const auto form = [&](Index first, auto count) {
#pragma omp simd
      for (Index r = first; r < first + count; ++r) x[r] = w[r] * (b[0][r] * c[1][r] + b[1][r] * c[0][r]);
    };
    if (radii_ < line) form(0, radii_);
    // The last vector overlaps the one before it.
    for (Index first = 0; radii_ >= line && first < radii_; first += line)
      form(std::min(first, radii_ - line), std::integral_constant<Index, line>());
    x += radii_;
  }
}

/// Whole lines are copied to `s`, and the next function's overwrite what is too much.
template <class Real>
void FusedPair<Real>::form_s(const Input& input, const Real* a, Index single, Real* tile, Real* s) const {
  const Index width = over_thirds_.tile_columns();
  for (Index first = 0; first < radii_; first += width) {
    const Index count = std::min(width, radii_ - first);
    const Real* panel = panels_.data() + (single * radii_ + first) * projected_.columns;
    over_thirds_(a, {panel + input.thirds.begin * count, input.thirds.size(), count, count, 1}, tile);
    for (Index c = 0; c < input.partners.size(); ++c) {
      for (Index k = 0; k < late_functions_; k += line) {
        const Real* from = tile + c * late_functions_ + k;
        Real* to = s + (c * radii_ + first) * pitch_ + k;
        for (Index r = 0; r < count; ++r) std::memcpy(to + r * pitch_, from + r * over_thirds_.height(), 64);
      }
    }
  }
}

template <class Real>
void FusedPair<Real>::add_terms(const Group& group, const Real* v, Real* u) const {
  for (Index first = 0; first < late_functions_; first += line) {
    for (const auto [from, to] : group.terms) {
      const Real* const source = v + from + first;
      Real* const target = u + to + first;
#pragma omp simd
      for (Index k = 0; k < line; ++k) target[k] += source[k];
    }
  }
}

template <class Real>
const Real* FusedPair<Real>::operator()(const Input& input, Real* scratch) const {
  const Index x_size = round_up(radii_ * length(pairs_), line);
  Real* const u = scratch;
  Real* const s = u + pairs_at_once_ * height() * modes_;
  Real* const v = s + pairs_at_once_ * pitch_ * radii_;
  Real* const x = v + pitch_ * length(pairs_) + line;
  Real* const a = x + pairs_at_once_ * x_size;
  Real* const tile = a + over_thirds_.height() * most_thirds_;
  std::fill(u, s, 0);
  form_a(input, a);
  for (Index c = 0; c < input.partners.size(); ++c) form_x(input, input.partners.begin + c, x + c * x_size);
  for (const Group& group : groups_) {
    if (group.terms.empty()) continue;
    for (Index single = group.singles.begin; single < group.singles.end; ++single)
      form_s(input, a, single, tile, s + (single - group.singles.begin) * late_functions_);
    for (Index c = 0; c < input.partners.size(); ++c) {
      over_radii_(s + c * pitch_ * radii_, {x + c * x_size, radii_, 1, group.pairs, radii_}, v, 0, pitch_);
      add_terms(group, v, u + c * height() * modes_);
    }
  }
  return u;
}

template class FusedPair<float>;
template class FusedPair<double>;

}  // namespace modal::detail
