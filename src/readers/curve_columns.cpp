#include "readers/curve_columns.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"

namespace modal::detail {

CurveColumns::CurveColumns(const TextTable& table, const CurveFormat& format, Field field)
    : table_(table),
      format_(format),
      fields_(field == temperature ? "tt" : "ee"),
      heading_(read_multipole_heading(table)),
      axis_(heading_.find(Caption::Role::multipole).value_or(0)) {
  table.require_columns(2, table.columns(), "the multipole, and then one curve or more");
  table.require_increasing("l", axis_);
  ell_ = table.column(axis_);
  for (Index column = 0; column < table.columns(); ++column) {
    if (column != axis_) others_.push_back(column);
  }
  if (format.column) chosen_ = chosen_column(table, heading_, *format.column);
  if (chosen_ == axis_) {
    refuse("{}: column {} holds the multipoles; {}.column counts it too", table.file, axis_ + 1, format.key);
  }
}

/// The columns of these roles that name the field, or else those that name none.
std::vector<Index> CurveColumns::titled(const std::vector<Caption::Role>& roles) const {
  std::vector<Index> found;
  for (const std::string& fields : {fields_, std::string()}) {
    for (const Index column : others_) {
      const Caption& title = heading_.title(column);
      if (title.fields == fields && std::count(roles.begin(), roles.end(), title.role) > 0) found.push_back(column);
    }
    if (!found.empty()) break;
  }
  return found;
}

void CurveColumns::ask_for_column(const char* wanted) const {
  Names titles;
  for (const Caption& title : heading_.titles) titles.push_back(title.text);
  refuse("{0}: {1} not say which is the {2}; set {3}: {{file: ..., column: <{4}number, with l as 1>}}", table_.file,
         titles.empty() ? fmt::format("its {} columns have no titles, and their values do", table_.columns())
                        : fmt::format("the titles ({}) do", fmt::join(titles, ", ")),
         wanted, format_.key, titles.empty() ? "" : "title or ");
}

CurveColumns::Noise CurveColumns::noise() const {
  using Role = Caption::Role;
  const std::vector<Index> beams = titled({Role::beam});
  if (beams.size() > 1 && !chosen_) ask_for_column("noise");
  std::optional<Index> beam;
  if (beams.size() == 1 && beams.front() != chosen_) beam = beams.front();
  if (chosen_) return {*chosen_, beam};
  std::vector<Index> candidates = titled({Role::noise});
  if (candidates.empty() || heading_.title(candidates.front()).fields.empty()) {
    const std::vector<Index> any = titled({Role::noise, Role::spectrum, Role::unknown});
    if (candidates.empty() || heading_.title(any.front()).fields == fields_) candidates = any;
  }
  if (candidates.size() == 1) return {candidates.front(), beam};
  if (others_.size() == 1) {
    const Role role = heading_.title(others_[0]).role;
    if (role != Role::beam && role != Role::error && role != Role::other) return {others_[0], {}};
    refuse("{}: {} is not noise, by its title; if it is, set {}.column", table_.file, heading_.describe(others_[0]),
           format_.key);
  }
  const bool is_untold = others_.size() == 2 && candidates == others_ && heading_.title(others_[0]).fields.empty() &&
                         heading_.title(others_[0]).role == Role::unknown;
  if (!is_untold || !looks_like_beam(others_[0])) ask_for_column("noise");
  return {others_[1], others_[0]};
}

Index CurveColumns::beam() const {
  using Role = Caption::Role;
  if (chosen_) return *chosen_;
  std::vector<Index> candidates = titled({Role::beam});
  if (candidates.empty()) candidates = titled({Role::unknown});
  if (candidates.empty() && others_.size() == 1) {
    const Role role = heading_.title(others_[0]).role;
    if (role == Role::beam || role == Role::unknown) return others_[0];
    refuse("{}: {} is not a beam, by its title; if it is, set {}.column", table_.file, heading_.describe(others_[0]),
           format_.key);
  }
  if (candidates.size() > 1) {
    const auto is_unlike = [&](Index column) { return !looks_like_beam(column); };
    candidates.erase(std::remove_if(candidates.begin(), candidates.end(), is_unlike), candidates.end());
  }
  if (candidates.size() != 1) ask_for_column("beam");
  return candidates.front();
}

bool CurveColumns::looks_like_beam(Index column, double height) const {
  std::vector<double> values = table_.column(column);
  for (double& value : values) value = std::isfinite(value) ? value / height : 0;
  const auto top = std::max_element(values.begin(), values.end());
  const double peak = *top;
  if (peak < 0.1 || peak > 2) return false;
  // Noise from the atmosphere falls too, but steeply from its first row on, and then rises.
  const double shoulder = 1.2 * ell_[top - values.begin()] + 2;
  double lowest = peak;
  for (Index row = top - values.begin(); row < length(values); ++row) {
    if (values[row] > lowest + 0.05 * peak || (ell_[row] <= shoulder && values[row] < 0.7 * peak)) return false;
    lowest = std::min(lowest, values[row]);
  }
  return lowest < 0.98 * peak || std::abs(peak - 1) < 0.02;
}

void CurveColumns::check_field(Index column, Reporter& reporter) const {
  const std::string& own = heading_.title(column).fields;
  const std::string& named = own.empty() ? heading_.remarks.fields : own;
  if (named.empty() || named == fields_) return;
  reporter.warn(fmt::format("{}: by the heading {} is of '{}', but it is taken for {}", table_.file,
                            heading_.describe(column), named, format_.key));
}

}  // namespace modal::detail
