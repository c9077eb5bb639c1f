#include "readers/footprint_file.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "core/refuse.hpp"
#include "harmonics/healpix.hpp"

namespace modal::detail {
namespace {

/// Sets of titles that name a field's own map, the most telling first.
std::vector<Names> usual_titles(FootprintRequest::Kind kind, Field field) {
  const bool is_t = field == temperature;
  if (kind == FootprintRequest::mask) return {{is_t ? "tmask" : "pmask"}, {is_t ? "t_mask" : "p_mask"}, {"mask"}};
  if (kind == FootprintRequest::hits) return {{"hits"}, {"n_obs"}, {"nobs"}, {"nhits"}};
  if (is_t) return {{"ii_cov"}, {"ii"}, {"variance"}, {"var"}, {"ivar"}};
  return {{"qq_cov", "uu_cov"}, {"qq", "uu"}, {"qq_cov"}, {"qq"}, {"variance"}, {"var"}, {"ivar"}};
}

std::optional<std::vector<Index>> titled_columns(const MapFile& file, const FootprintRequest& request) {
  for (const Names& titles : usual_titles(request.kind, request.field)) {
    std::vector<Index> found;
    for (const std::string& title : titles) {
      if (const std::optional<Index> column = file.find_column({title})) found.push_back(*column);
    }
    if (found.size() == titles.size()) return found;
  }
  const std::optional<Index> q = file.stokes_column('q');
  const std::optional<Index> u = file.stokes_column('u');
  if (request.field == polarisation && q && u) return std::vector{*q, *u};
  if (const std::optional<Index> i = file.stokes_column('i')) return std::vector{*i};
  return std::nullopt;
}

std::vector<Index> footprint_columns(const MapFile& file, const FootprintRequest& request, Reporter& reporter) {
  std::vector<Index> chosen;
  for (const std::string& choice : request.columns) chosen.push_back(file.chosen_column(choice));
  if (!chosen.empty()) return chosen;
  if (auto titled = titled_columns(file, request)) return *titled;
  const auto [first, end] = file.value_columns();
  if (end == first + 1) return {first};
  // Six columns of a covariance are II, IQ, IU, QQ, QU and UU.
  const bool is_covariance = request.kind >= FootprintRequest::variance && end == first + 6;
  chosen = is_covariance && request.field == polarisation ? std::vector{first + 3, first + 5} : std::vector{first};
  reporter.warn(
      fmt::format("{}: the titles ({}) do not say which column is meant, and {} is taken; set {}: {{file: ..., "
                  "column: ...}}",
                  file.name(), fmt::join(file.titles(), ", "),
                  chosen.size() > 1 ? "the mean of the fourth and sixth" : "the first", request.key));
  return chosen;
}

/// Q and U have about twice the variance of I, and the splits of a survey have equal ones.
void check_for_splits(const MapFile& file, const FootprintRequest& request, Reporter& reporter) {
  if (file.value_columns().size() != 3 || !file.doubts(false).empty()) return;
  const std::optional<Index> i = file.stokes_column('i');
  const std::optional<Index> q = file.stokes_column('q');
  if (!i || !q) return;
  const auto sum_of = [&](Index column) {
    double sum = 0;
    for (const double value : file.values(column)) sum += value > 0 ? value : 0;
    return sum;
  };
  if (std::abs(std::log(sum_of(*q) / sum_of(*i))) > 0.3) return;
  reporter.warn(
      fmt::format("{}: its three maps are taken for I, Q and U, but are equally deep, as splits are; sum the splits' "
                  "weights, or choose one with {}: {{file: ..., {}}}",
                  file.name(), request.key, file.image() ? "index: [0]" : "column: 1"));
}

/// Such maps are smooth, and look torn in the wrong order.
Pixels in_ring_order(Pixels values, const MapFile& file, const FootprintRequest& request, Reporter& reporter) {
  if (file.image()) return values;
  const std::optional<bool> stated = file.is_nested();
  const std::string advice = fmt::format("set {}: {{file: ..., ordering: ring or nested}}", request.key);
  if (!stated && !request.data_is_nested) refuse("{}: does not state its ORDERING; {}", file.name(), advice);
  if ((file.geometry().nside & (file.geometry().nside - 1)) != 0) return values;
  bool is_nested = stated ? *stated : request.data_is_nested.value();
  const double own = roughness(values, is_nested);
  const double other = roughness(values, !is_nested);
  // A cut in latitude is smooth in both orders, but only if it is a RING map. Its edges are a few great circles long.
  const bool is_plain_cut = !stated && is_nested && request.kind == FootprintRequest::mask && other > 0 &&
                            other < std::min(2 / static_cast<double>(file.geometry().nside), 3 * own);
  if (file.geometry().nside >= 16 && (other < 0.4 * own || is_plain_cut)) {
    if (!stated) is_nested = !is_nested;
    reporter.warn(fmt::format(stated ? fmt::runtime("{}: is read as {}, but is far smoother in the other order; {}")
                                     : fmt::runtime("{}: is read as {}, unlike the data, since it looks right so; {}"),
                              file.name(), is_nested ? "NESTED" : "RING", advice));
  }
  return is_nested ? nested_to_ring(values) : std::move(values);
}

}  // namespace

FootprintMap read_footprint_map(const MapFile& file, const FootprintRequest& request, Reporter& reporter) {
  if (!file.is_map()) refuse("{}: holds multipoles, but {} must be a map", file.name(), request.key);
  const std::vector<Index> columns = footprint_columns(file, request, reporter);
  Pixels values = file.values(columns.front());
  for (const std::string& doubt : file.doubts(false)) reporter.warn(doubt);
  if (request.kind >= FootprintRequest::variance && request.columns.empty()) check_for_splits(file, request, reporter);
  for (Index n = 1; n < length(columns); ++n) {
    const Pixels more = file.values(columns[n]);
    const double fraction = 1 / static_cast<double>(n + 1);
    std::transform(values.begin(), values.end(), more.begin(), values.begin(), [&](double a, double b) {
      return request.kind == FootprintRequest::mask ? a * b : a + fraction * (b - a);
    });
  }
  return {in_ring_order(std::move(values), file, request, reporter), columns.front()};
}

}  // namespace modal::detail
