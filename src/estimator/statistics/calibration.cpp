#include "estimator/statistics/calibration.hpp"

#include <algorithm>
#include <cmath>
#include "numerics/linear_algebra.hpp"

namespace modal::detail {
namespace {

/// What the probes so far leave of some bispectra, each scaled to a norm of 1 at the start.
class Leftovers {
 public:
  Leftovers(Array rows, const Array& gram) : rows_(std::move(rows)), duals_(multiply(rows_, gram)) {
    for (Index n = 0; n < rows_.extent(0); ++n) {
      const double scale = inverse_or_zero(std::sqrt(std::max(square(n), 0.0)));
      for (Array* part : {&rows_, &duals_}) std::for_each_n(&(*part)(n, 0), modes(), [=](double& x) { x *= scale; });
    }
  }

  /// Appends the largest as a probe. False if it is under 2%, of which even a poor guess at the response costs little.
  bool give(std::vector<double>& probes, std::vector<double>& duals) const {
    Index best = -1;
    double largest = 0.02;
    for (Index n = 0; n < rows_.extent(0); ++n) {
      if (square(n) > 1.001 * largest) largest = square(best = n);
    }
    if (best < 0) return false;
    for (Index mode = 0; mode < modes(); ++mode) {
      probes.push_back(rows_(best, mode) / std::sqrt(largest));
      duals.push_back(duals_(best, mode) / std::sqrt(largest));
    }
    return true;
  }

  void remove(const double* probe, const double* dual) {
    for (Index n = 0; n < rows_.extent(0); ++n) {
      const double overlap = dot(&rows_(n, 0), dual, modes());
      add_multiple(-overlap, probe, &rows_(n, 0), modes());
      add_multiple(-overlap, dual, &duals_(n, 0), modes());
    }
  }

 private:
  Index modes() const { return rows_.extent(1); }
  double square(Index n) const { return dot(&rows_(n, 0), &duals_(n, 0), modes()); }

  Array rows_, duals_;
};

}  // namespace

void choose_probes(const Candidates& candidates, const Array& gram, Calibration& calibration) {
  const Index modes = gram.extent(0);
  Leftovers needed(candidates.needed, gram);
  Leftovers spare(candidates.spare, gram);
  std::vector<double> probes;
  std::vector<double> duals;
  Index count = 0;
  for (; count < 16; ++count) {
    const bool is_full = count == 4 || count == 8;
    if (!needed.give(probes, duals) && (is_full || !spare.give(probes, duals))) break;
    for (Leftovers* rest : {&needed, &spare}) rest->remove(&probes[count * modes], &duals[count * modes]);
  }
  calibration.probes = Array({count, modes}, std::move(probes));
  calibration.duals = Array({count, modes}, std::move(duals));
}

}  // namespace modal::detail
