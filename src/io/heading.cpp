#include "io/heading.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "core/refuse.hpp"
#include "io/units.hpp"

namespace modal::detail {
namespace {

using Role = Caption::Role;

bool is_among(const std::string& word, const Names& names) { return std::count(names.begin(), names.end(), word) > 0; }

const Names field_pairs{"tt", "te", "ee", "bb", "tb", "eb", "pp", "tp", "ep", "dd", "kk", "yy"};

/// N_l and NlTT alike become nl and, in the second case, tt.
Names with_symbols_parted(const Names& words) {
  const Names symbols{"nl", "cl", "dl", "bl", "wl"};
  Names parted;
  for (const std::string& word : words) {
    const std::size_t head = word.size() < 2 ? 0 : word.size() - 2;
    if (!parted.empty() && is_among(parted.back() + word.substr(0, 1), symbols) && (word == "l" || word == "l2")) {
      parted.back() += word;
    } else if ((is_among(word.substr(0, head), symbols) || word.substr(0, head) == "n") &&
               is_among(word.substr(head), field_pairs)) {
      parted.insert(parted.end(), {word.substr(0, head), word.substr(head)});
    } else {
      parted.push_back(word);
    }
  }
  return parted;
}

Role role_of(const Caption& caption) {
  if (caption.has({"err", "error", "errors", "sigma", "std", "stddev", "uncertainty", "dbl", "dnl"}))
    return Role::error;
  if (caption.has({"lensing", "curl", "fsky", "nlkk", "nldd"})) return Role::other;
  if (caption.has({"nl", "noise", "n"})) return Role::noise;
  if (caption.has({"bl", "bl2", "wl", "beam", "window"})) return Role::beam;
  if (caption.has({"cl", "dl"})) return Role::spectrum;
  const bool is_multipole = is_among(caption.name, {"l", "ls", "leff", "lcenter", "lcentre", "lmid", "lbin"});
  return is_multipole || caption.has({"multipole", "multipoles"}) ? Role::multipole : Role::unknown;
}

std::string fields_of(const Caption& caption) {
  std::set<std::string> named;
  for (const std::string& pair : field_pairs) {
    if (caption.has({pair})) named.insert(pair);
  }
  if (named.empty() && caption.words.size() <= 4) {
    if (caption.has({"t", "temp", "temperature"})) named.insert("tt");
    if (caption.has({"e", "p", "pol", "polarization", "polarisation"})) named.insert("ee");
    if (caption.has({"b"}) && caption.has({"nl", "n", "noise"})) named.insert("bb");
  }
  return named.size() == 1 ? *named.begin() : "";
}

std::optional<PowerUnit> power_unit_in(std::string_view written) {
  const StatedUnit unit = unit_in(written);
  if (unit.temperature == TemperatureUnit::dimensionless) return PowerUnit::dimensionless;
  if (!unit.temperature || unit.power != 2) return std::nullopt;
  if (unit.is_times_arcmin)
    return unit.temperature == TemperatureUnit::microkelvin ? std::optional(PowerUnit::microkelvin_arcmin)
                                                            : std::nullopt;
  constexpr PowerUnit squares[] = {PowerUnit::kelvin, PowerUnit::millikelvin, PowerUnit::microkelvin};
  return squares[static_cast<int>(*unit.temperature)];
}

std::optional<PowerScale> scale_in(const Caption& caption) {
  const auto holds = [&](const char* piece) { return caption.plain.find(piece) != std::string::npos; };
  if (caption.has({"dl"}) || (holds("l(l+1)") && holds("2pi"))) return PowerScale::dl;
  if (caption.has({"cl", "nl"})) return PowerScale::cl;
  return std::nullopt;
}

/// Without the marks of a comment, and a label such as "columns:".
std::string_view titles_part(std::string_view line) {
  line.remove_prefix(std::min(line.find_first_not_of("#%!/ \t"), line.size()));
  const std::size_t end = line.find_first_of(":=");
  const Names label = words_in(lower_case(line.substr(0, end)));
  const bool is_label = end != std::string_view::npos && !label.empty() &&
                        is_among(label.back(), {"columns", "column", "cols", "format", "fields", "header", "are"});
  return trimmed(is_label ? line.substr(end + 1) : line);
}

/// Cuts outside brackets and quotes. With `glue`, a piece in brackets, such as a unit, stays with the title before it.
Names cut(std::string_view line, std::string_view separators, bool glue) {
  Names pieces;
  int depth = 0;
  bool quoted = false;
  for (std::size_t start = 0, n = 0; n <= line.size(); ++n) {
    if (n < line.size()) {
      depth += static_cast<int>(line[n] == '(' || line[n] == '[') - static_cast<int>(line[n] == ')' || line[n] == ']');
      quoted = quoted != (line[n] == '"');
      if (depth > 0 || quoted || separators.find(line[n]) == std::string_view::npos) continue;
    }
    const std::string piece(trimmed(replace_all(line.substr(start, n - start), "\"", "")));
    start = n + 1;
    if (piece.empty()) continue;
    if (glue && !pieces.empty() && (piece.front() == '[' || piece.front() == '(')) {
      pieces.back() += " " + piece;
    } else {
      pieces.push_back(piece);
    }
  }
  return pieces;
}

/// Every way to read a line as titles, the more explicit first.
std::vector<Names> readings_of(std::string_view line) {
  const std::string_view part = titles_part(line);
  std::vector<Names> readings;
  for (const char* separator : {"|", ";", ",", "\t"}) readings.push_back(cut(part, separator, false));
  readings.push_back(cut(replace_all(part, "  ", "\t"), "\t", false));
  for (const bool glue : {true, false}) readings.push_back(cut(part, " \t,;|", glue));
  if (part.size() > 2 && part.front() == '[' && part.back() == ']') {
    readings.push_back(cut(part.substr(1, part.size() - 2), ",", false));
  }
  return readings;
}

/// Without CLASS's number in 2:TT, and the brackets of [ell].
std::string_view bare_title(std::string_view title) {
  const std::size_t digits = title.find_first_not_of("0123456789");
  if (digits > 0 && digits != std::string_view::npos && title[digits] == ':') title.remove_prefix(digits + 1);
  if (title.size() > 2 && title.front() == '[' && title.find(']') + 1 == title.size()) {
    title = title.substr(1, title.size() - 2);
  }
  return trimmed(title);
}

/// The title in a line such as "# Column 2 = beam", if it is that of this column.
std::optional<std::string_view> numbered_title(std::string_view line, Index column) {
  const std::size_t end = line.find_first_of(":=");
  const Names label = words_in(lower_case(line.substr(0, end)));
  const std::string joined = fmt::format("{}", fmt::join(label, ""));
  const std::string number = std::to_string(column + 1);
  if (end == std::string_view::npos || !is_among(joined, {"column" + number, "col" + number})) return std::nullopt;
  return trimmed(line.substr(end + 1));
}

}  // namespace

double to_dimensionless_cl(PowerUnit unit, PowerScale scale, double l, double t_cmb) {
  const double in_kelvin[] = {t_cmb, 1e-6, 1e-3, 1, 1e-6 * pi / (180 * 60)};
  const double factor = std::pow(in_kelvin[static_cast<int>(unit)] / t_cmb, 2);
  return scale == PowerScale::dl ? factor * 2 * pi / (l * (l + 1)) : factor;
}

Caption::Caption(std::string_view written) : text(written) {
  const std::string spelt = respelt(written);
  plain = replace_all(replace_all(spelt, " ", ""), "_", "");
  words = with_symbols_parted(words_in(spelt));
  const std::size_t bracket = plain.find_first_of("[(", 1);
  name = fmt::format("{}", fmt::join(words_in(plain.substr(0, bracket)), ""));
  scale = scale_in(*this);
  role = role_of(*this);
  if (role == Role::multipole && scale) role = Role::unknown;
  fields = fields_of(*this);
  unit = power_unit_in(written);
}

bool Caption::has(const Names& any) const {
  return std::find_first_of(words.begin(), words.end(), any.begin(), any.end()) != words.end();
}

std::optional<Index> Heading::find(const Names& names) const {
  for (Index column = 0; column < length(titles); ++column) {
    if (is_among(titles[column].name, names)) return column;
  }
  return std::nullopt;
}

std::optional<Index> Heading::find(Role role) const {
  for (Index column = 0; column < length(titles); ++column) {
    if (titles[column].role == role) return column;
  }
  return std::nullopt;
}

const Caption& Heading::title(Index column) const {
  static const Caption blank;
  return titles.empty() ? blank : titles[column];
}

std::optional<PowerUnit> Heading::unit_of(Index column) const {
  return title(column).unit ? title(column).unit : remarks.unit;
}

std::optional<PowerScale> Heading::scale_of(Index column) const {
  return title(column).scale ? title(column).scale : remarks.scale;
}

bool Heading::scale_is_in_doubt(Index column) const {
  if (remarks.scale != PowerScale::dl || title(column).scale == PowerScale::dl) return false;
  return title(column).scale == PowerScale::cl || remarks.has({"not", "no", "without", "multiply", "convert"});
}

std::string Heading::describe(Index column) const {
  return fmt::format("column {}{}", numbers[column], titles.empty() ? "" : " (" + titles[column].text + ")");
}

Heading read_heading(const TextTable& table, const std::function<bool(const Caption&, Index)>& is_axis) {
  constexpr std::size_t most_lines = 200;
  constexpr std::size_t longest_line = 10'000;
  Names lines;
  for (std::size_t n = table.header.size() - std::min(most_lines, table.header.size()); n < table.header.size(); ++n) {
    lines.push_back(table.header[n].substr(0, longest_line));
  }
  Heading heading;
  for (Index column = 0; column < table.columns(); ++column) heading.numbers.push_back(table.number_of(column));
  const auto accept = [&](Names titles) {
    if (length(titles) > table.columns()) titles = without_columns(std::move(titles), table.labels);
    if (length(titles) != table.columns()) return false;
    std::vector<Caption> captions;
    bool has_axis = false;
    for (const std::string& title : titles) {
      const Caption& caption = captions.emplace_back(bare_title(title));
      has_axis = has_axis || is_axis(caption, length(captions) - 1);
    }
    if (has_axis) heading.titles = std::move(captions);
    return has_axis;
  };
  Names numbered;
  Names others;
  for (const std::string& line : lines) {
    const auto title = numbered_title(line, length(numbered));
    (title ? numbered : others).emplace_back(title.value_or(line));
  }
  if (accept(numbered)) lines = others;
  for (Index n = length(lines) - 1; n >= 0 && heading.titles.empty(); --n) {
    const std::vector<Names> readings = readings_of(lines[n]);
    if (std::any_of(readings.begin(), readings.end(), accept)) lines.erase(lines.begin() + n);
  }
  heading.remarks = Caption(fmt::format("{}", fmt::join(lines, " ; ")));
  return heading;
}

Heading read_multipole_heading(const TextTable& table) {
  return read_heading(table, [&](const Caption& title, Index column) {
    if (title.role != Role::multipole) return false;
    const std::vector<double> ell = table.column(column);
    return column == 0 || (ell.back() >= 2 && std::is_sorted(ell.begin(), ell.end()));
  });
}

Index chosen_column(const TextTable& table, const Heading& heading, const std::string& choice) {
  Names titles;
  for (const Caption& title : heading.titles) titles.push_back(title.text);
  for (Index column = 0; column < table.columns(); ++column) {
    if (parse_number(choice) == static_cast<double>(table.number_of(column))) return column;
  }
  const Caption wanted(bare_title(choice));
  for (const auto member : {&Caption::text, &Caption::plain, &Caption::name, &Caption::fields}) {
    const std::string& key = member == &Caption::fields ? wanted.name : wanted.*member;
    std::vector<Index> matches;
    for (Index column = 0; column < length(titles); ++column) {
      if (!key.empty() && heading.titles[column].*member == key) matches.push_back(column);
    }
    if (matches.size() == 1) return matches.front();
  }
  refuse("{}: has no single column {}; give a number from 1 to {}{}", table.file, quoted_excerpt(choice),
         table.number_of(table.columns() - 1),
         titles.empty() ? "" : fmt::format(", or one of {}", fmt::join(titles, ", ")));
}

}  // namespace modal::detail
