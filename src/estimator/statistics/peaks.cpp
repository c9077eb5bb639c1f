#include "estimator/statistics/peaks.hpp"

#include <algorithm>
#include <map>

#include "core/random.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/pseudo_inverse.hpp"

namespace modal::detail {
namespace {

double two_sided_tail(double sigma) { return std::erfc(sigma / std::sqrt(2.0)); }

double sigma_of_tail(double tail) {
  double sigma = 0;
  for (double step = 32; step > 1e-6; step /= 2) sigma += two_sided_tail(sigma + step) > tail ? step : 0;
  return sigma;
}

/// (direction, shape): columns whose products are the correlations of these shapes.
Array correlation_factor(const Forecast& forecast, const std::vector<Index>& members) {
  const auto [values, vectors] = symmetric_eigensystem(submatrix(forecast.correlation, members, members));
  const Index dropped = std::upper_bound(values.begin(), values.end(), 1e-6) - values.begin();
  Array factor({length(values) - dropped, length(members)});
  for (Index n = dropped; n < length(values); ++n)
    add_multiple(std::sqrt(values[n]), &vectors(n, 0), &factor(n - dropped, 0), length(members));
  return factor;
}

Peak find_peak(const std::string& family, const std::vector<Index>& members, const Forecast& forecast) {
  const Estimate& estimate = forecast.estimate.value();
  std::vector<double> peaks = highest_peaks(correlation_factor(forecast, members), 10'000);
  std::sort(peaks.begin(), peaks.end(), std::greater<>());
  Peak peak{family, {}, {}, {}, {}};
  for (Index map = 0; map < estimate.fnl.extent(0); ++map) {
    const auto height = [&](Index s) {
      return std::abs(estimate.fnl(map, s) - estimate.lensing_bias[s]) / estimate.sigma[s];
    };
    const Index best =
        *std::max_element(members.begin(), members.end(), [&](Index a, Index b) { return height(a) < height(b); });
    const double found = height(best);
    // Beyond the draws' reach the count of upcrossings, and so the chance, falls as exp(-height^2 / 2).
    constexpr Index enough = 100;
    const Index higher = std::lower_bound(peaks.begin(), peaks.end(), found, std::greater<>()) - peaks.begin();
    const double fall = higher < enough ? std::exp((peaks[enough] * peaks[enough] - found * found) / 2) : 1;
    const double chance =
        std::clamp(fall * static_cast<double>(std::max(higher, enough)) / static_cast<double>(peaks.size()),
                   two_sided_tail(found), static_cast<double>(members.size()) * two_sided_tail(found));
    peak.shape.push_back(best);
    peak.local_sigma.push_back(found);
    peak.p_value.push_back(std::min(chance, 1.0));
    peak.global_sigma.push_back(chance > 0 ? sigma_of_tail(chance) : found);
  }
  return peak;
}

}  // namespace

std::vector<double> highest_peaks(Array whitened, Index draws) {
  const std::vector<double> norms = column_norms(whitened);
  for (Index n = 0; n < whitened.size(); ++n) whitened.data()[n] *= inverse_or_zero(norms[n % length(norms)]);
  Random random(1);
  std::vector<double> peaks;
  while (length(peaks) < draws) {
    Array noise({std::min<Index>(500, draws - length(peaks)), whitened.extent(0)});
    std::generate_n(noise.data(), noise.size(), [&] { return random.normal(); });
    const Array heights = multiply(noise, whitened);
    for (Index n = 0; n < heights.extent(0); ++n) {
      const auto [lowest, highest] = std::minmax_element(&heights(n, 0), &heights(n, 0) + heights.extent(1));
      peaks.push_back(std::max(-*lowest, *highest));
    }
  }
  return peaks;
}

std::vector<Peak> find_peaks(const Forecast& forecast, const std::vector<std::string>& families) {
  std::map<std::string, std::vector<Index>> scans;
  for (Index s = 0; s < length(families); ++s) scans[families[s]].push_back(s);
  std::vector<Peak> peaks;
  for (const auto& [family, members] : scans) {
    if (members.size() > 1) peaks.push_back(find_peak(family, members, forecast));
  }
  return peaks;
}

}  // namespace modal::detail
