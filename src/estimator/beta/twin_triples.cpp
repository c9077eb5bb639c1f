#include "estimator/beta/twin_triples.hpp"

#include <algorithm>
#include <cmath>

namespace modal::detail {

TwinTriples::TwinTriples(const Effort& effort) : simulations_(effort.simulations) {
  constexpr Index most_neighbours = 48;
  for (Index x = 0; x < std::min(simulations_ / 4 * 4, most_neighbours); ++x) {
    for (const Index step : {1, 2, 3}) neighbours_.push_back({x, x ^ step});
  }
  // All the triples of a group share the cubes of its pairs. Small groups bring in more simulations.
  const auto triples_in = [](Index size) { return size * (size - 1) * (size - 2) / 6; };
  Index size = std::min<Index>(8, simulations_);
  while (size < simulations_ && simulations_ / size * triples_in(size) < effort.triples) ++size;
  for (Index end = size; end <= simulations_ && length(members_) < effort.triples; end += size) {
    for (Index x = end - size; x < end; ++x) {
      for (Index y = x + 1; y < end; ++y) {
        for (Index z = y + 1; z < end; ++z) members_.push_back({x, y, z});
      }
    }
  }
}

std::vector<SkyTriple> TwinTriples::list() const {
  std::vector<SkyTriple> triples;
  const auto twin = [&](Index x) { return simulations_ + x; };
  for (Index x = 0; x < simulations_; ++x) triples.push_back({twin(x), twin(x), x});
  for (const auto& [x, z] : neighbours_) triples.insert(triples.end(), {{x, x, z}, {twin(x), twin(x), z}});
  for (const auto& [x, y, z] : members_) triples.insert(triples.end(), {{x, y, z}, {twin(x), twin(y), twin(z)}});
  return triples;
}

TwinSamples TwinTriples::samples(const Array& values, const Array& linear, const std::vector<double>& mode_fsky) const {
  const Index modes = length(mode_fsky);
  const Array rows({length(members_), modes});
  TwinSamples found{members_, rows, rows, Array({length(neighbours_), modes})};
  // One simulation's term differs from the mean of S - 1 by (S - 2) / (S - 1) of its variance, and the data's linear
  // term has 1 / S of it.
  const auto count = static_cast<double>(simulations_);
  const double scale = std::sqrt((count - 1) / ((count - 2) * count * static_cast<double>(neighbours_.size())));
  Index row = simulations_;
  for (Index n = 0; n < length(neighbours_); ++n, row += 2) {
    for (Index mode = 0; mode < modes; ++mode) {
      const double own = 3 * (values(row, mode) - values(row + 1, mode));
      found.noise(n, mode) = scale * (own - linear(neighbours_[n][1], mode)) / mode_fsky[mode];
    }
  }
  for (Index n = 0; n < length(members_); ++n, row += 2) {
    for (Index mode = 0; mode < modes; ++mode) {
      found.seen(n, mode) = std::sqrt(6.0) * values(row, mode) / mode_fsky[mode];
      found.whole(n, mode) = std::sqrt(6.0) * values(row + 1, mode);
    }
  }
  return found;
}

}  // namespace modal::detail
