#include "pipeline/summary.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "core/common.hpp"
#include "projection/costs.hpp"

namespace modal::detail {

std::string summarise(const Projection& projection, Index late_modes) {
  std::string line = fmt::format("{} method", method_name(projection.method));
  if (projection.error_estimate) line += fmt::format(", estimated error {:.1e}", *projection.error_estimate);
  if (projection.rank > 0) line += fmt::format(", Gram matrix of rank {} of {}", projection.rank, late_modes);
  return line;
}

std::string summarise(const Forecast& forecast) {
  constexpr Index most_rows = 24;
  constexpr Index most_correlations = 10;
  const Index count = length(forecast.names);
  const Index rows = std::min(count, most_rows);
  std::size_t width = 12;
  for (const std::string& name : forecast.names) width = std::max(width, std::min<std::size_t>(name.size(), 40));
  const auto name = [&](Index s) { return fmt::format("\n{:<{}}", forecast.names[s].substr(0, width), width); };

  std::string text = fmt::format("\n{:<{}} {:>10} {:>19} {:>13} {:>13} {:>8} {:>9}", "shape", width, "sigma(fNL)",
                                 "optimal", "marginalised", "lensing bias", "fit", "captured");
  for (Index row = 0; row < rows; ++row) {
    const Index s = rows == count ? row : row * (count - 1) / (rows - 1);
    const std::string optimal =
        fmt::format("{:.4g} +- {:.1g}", forecast.sigma_optimal[s], forecast.sigma_optimal_error[s]);
    text += name(s) + fmt::format(" {:>10.4g} {:>19} {:>13.4g} {:>13.3g} {:>7.2f}% {:>8.1f}%", forecast.sigma[s],
                                  optimal, forecast.sigma_marginalised[s], forecast.lensing_bias[s],
                                  100 * forecast.fit_correlation[s], 100 * forecast.late_share[s]);
  }
  if (rows < count) text += fmt::format("\n({} of {} shapes; the result file has all)", rows, count);
  if (count > 1 && count <= most_correlations) {
    text += "\n\ncorrelations";
    for (Index a = 0; a < count; ++a) {
      text += name(a);
      for (Index b = 0; b <= a; ++b) text += fmt::format(" {:>6.2f}", forecast.correlation(a, b));
    }
  }
  return text + "\n";
}

}  // namespace modal::detail
