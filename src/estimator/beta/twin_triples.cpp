#include "estimator/beta/twin_triples.hpp"

#include <algorithm>
#include <cmath>

namespace modal::detail {

TwinTriples::TwinTriples(const Round& round) : round_(round) {
  // T[x, x, z] is also the linear term that x alone gives z. Triples within a group share the cubes of its pairs, so
  // these stay within fours.
  constexpr Index most_repeated = 32;
  const Index count = round.simulations.size();
  for (Index x = 0; round.is_first() && x < std::min(count / 4 * 4, most_repeated); ++x) {
    for (const Index step : {1, 2, 3}) members_.push_back({x, x, x ^ step});
  }
  repeating_ = length(members_);
  // Small groups bring in more simulations.
  const auto triples_in = [](Index size) { return size * (size - 1) * (size - 2) / 6; };
  Index size = 4;
  while (size < count && repeating_ + count / size * triples_in(size) < round.triples) ++size;
  for (Index end = size; end <= count && length(members_) < round.triples; end += size) {
    for (Index x = end - size; x < end; ++x) {
      for (Index y = x + 1; y < end; ++y) {
        for (Index z = y + 1; z < end; ++z) members_.push_back({x, y, z});
      }
    }
  }
}

std::vector<SkyTriple> TwinTriples::list() const {
  std::vector<SkyTriple> triples;
  const Index count = round_.simulations.size();
  const auto twin = [=](Index x) { return count + x; };
  for (Index x = 0; round_.is_first() && x < count; ++x) triples.push_back({twin(x), twin(x), x});
  for (const auto& [x, y, z] : members_) {
    triples.insert(triples.end(), {{x, y, z}, {twin(x), twin(y), twin(z)}});
    if (x == y) triples.push_back({twin(x), twin(x), z});
  }
  return triples;
}

TwinSamples TwinTriples::samples(const Array& values, const Array& linear, const std::vector<double>& mode_fsky) const {
  const Index modes = length(mode_fsky);
  const Array rows({length(members_), modes});
  TwinSamples found{members_, rows, rows, Array({repeating_, modes}), round_.simulations.size()};
  // One simulation's term differs from the mean of S - 1 by (S - 2) / (S - 1) of its variance, and the data's linear
  // term has 1 / S of that variance.
  const auto count = static_cast<double>(found.simulations);
  const double of_noise =
      3 * std::sqrt((count - 1) / ((count - 2) * count * static_cast<double>(std::max<Index>(repeating_, 1))));
  for (Index n = 0, row = round_.is_first() ? found.simulations : 0; n < found.count(); ++n) {
    const bool repeats = n < repeating_;
    // By Wick's theorem beta has 6 times the variance of T[x, y, z], and 3 times that of T[x, x, z].
    const double scale = std::sqrt(repeats ? 3.0 : 6.0);
    for (Index mode = 0; mode < modes; ++mode) {
      const double seen = values(row, mode) - (repeats ? linear(members_[n][2], mode) / 3 : 0);
      found.seen(n, mode) = scale * seen / mode_fsky[mode];
      found.whole(n, mode) = scale * values(row + 1, mode);
      if (repeats) found.noise(n, mode) = of_noise * (seen - values(row + 2, mode)) / mode_fsky[mode];
    }
    row += repeats ? 3 : 2;
  }
  return found;
}

}  // namespace modal::detail
