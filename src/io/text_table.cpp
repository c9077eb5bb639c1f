#include "io/text_table.hpp"

#include <algorithm>
#include <cmath>

#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "io/text.hpp"

namespace modal::detail {
namespace {

using Cells = std::vector<std::string_view>;
constexpr std::size_t none = std::string_view::npos;

bool starts_with_spreadsheet_error(std::string_view text) {
  constexpr std::string_view errors[] = {"#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"};
  return std::any_of(std::begin(errors), std::end(errors),
                     [&](auto error) { return text.substr(0, error.size()) == error; });
}

/// # starts a comment anywhere. !, % and // do so at the start of a word, so that 5% is not taken for 5.
std::string_view without_comment(std::string_view line) {
  for (std::size_t n = 0; n < line.size(); ++n) {
    const bool starts_word = n == 0 || line[n - 1] == ' ' || line[n - 1] == '\t';
    const bool is_hash = line[n] == '#' && !starts_with_spreadsheet_error(line.substr(n));
    if (is_hash || (starts_word && (line[n] == '!' || line[n] == '%' || line.substr(n, 2) == "//"))) {
      return line.substr(0, n);
    }
  }
  return line;
}

/// Splits outside double quotes, and takes off the quotes and the space around each cell.
Cells split_cells(std::string_view line, std::string_view separators) {
  Cells cells;
  bool quoted = false;
  for (std::size_t start = 0, n = 0; n <= line.size(); ++n) {
    if (n < line.size() && line[n] == '"') quoted = !quoted;
    if (n < line.size() && (quoted || separators.find(line[n]) == none)) continue;
    std::string_view cell = trimmed(line.substr(start, n - start));
    if (!cell.empty() && cell.front() == '"') cell.remove_prefix(1);
    if (!cell.empty() && cell.back() == '"') cell.remove_suffix(1);
    cells.push_back(trimmed(cell));
    start = n + 1;
  }
  // Spreadsheets pad short rows with empty cells.
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

/// Semicolons separate if there are any; else commas, unless that leaves space within a cell; else space.
Cells cells_of(std::string_view line) {
  if (line.find(';') != none) return split_cells(line, ";");
  Cells cells = split_cells(line, ",");
  if (std::none_of(cells.begin(), cells.end(), [](auto cell) { return cell.find_first_of(" \t") != none; }))
    return cells;
  cells = split_cells(line, " \t");
  cells.erase(std::remove(cells.begin(), cells.end(), std::string_view()), cells.end());
  return cells;
}

std::optional<double> number_in(std::string_view cell) {
  if (cell.empty() || cell.back() == ',') return std::nullopt;
  std::string text(cell);
  std::replace(text.begin(), text.end(), ',', '.');
  return parse_number(text);
}

Index count_numbers(const Cells& cells) {
  return std::count_if(cells.begin(), cells.end(), [](auto cell) { return number_in(cell).has_value(); });
}

/// A title or column names, as against a first row with a slip in it, which must not be skipped in silence.
bool is_heading(std::string_view line, const Cells& cells) {
  const Cells between_commas = split_cells(line, ",");
  if (count_numbers(between_commas) >= std::max<Index>(length(between_commas) - 1, 2)) return false;
  const Index numbers = count_numbers(cells);
  const Index words = std::count_if(cells.begin(), cells.end(), [](auto cell) { return !cell.empty(); }) - numbers;
  return words > numbers || (words == numbers && !number_in(cells.front()));
}

/// Accepts decimal commas only where the whole table leaves no doubt that this is what they are.
class DecimalMarks {
 public:
  void see(std::string_view cell, Index line) {
    if (cell.find('.') != none && point_.second == 0) point_ = {cell, line};
    const std::size_t comma = cell.find(',');
    if (comma == none) return;
    if (comma_.second == 0) comma_ = {cell, line};
    const std::string_view before = cell.substr(0, comma).substr(comma > 0 && (cell[0] == '-' || cell[0] == '+'));
    const bool could_group = !before.empty() && before.size() <= 3 && before[0] != '0' && cell.size() == comma + 4 &&
                             cell.find_first_not_of("0123456789", comma + 1) == none;
    is_decimal_ = is_decimal_ || !could_group;
  }

  void check(const std::string& file) const {
    if (comma_.second == 0) return;
    if (point_.second != 0) {
      refuse("{}:{}: {} has a comma and {} on line {} a point; use one decimal mark and no thousands separator", file,
             comma_.second, quoted_excerpt(comma_.first), quoted_excerpt(point_.first), point_.second);
    }
    if (!is_decimal_) {
      refuse("{}:{}: the comma in {} may mark decimals or thousands; write a decimal point and no thousands separator",
             file, comma_.second, quoted_excerpt(comma_.first));
    }
  }

 private:
  std::pair<std::string_view, Index> comma_, point_;  ///< the first cell with one, and its line
  bool is_decimal_ = false;
};

}  // namespace

TextTable parse_text_table(std::string_view bytes, const std::string& file, NonFinite non_finite) {
  const std::string text = located(file, [&] { return decode_text(bytes); });
  TextTable table{file, {}, {}, {}};
  std::vector<double> values;
  DecimalMarks marks;
  Index columns = 0;
  Index line = 0;
  for (const std::string_view whole_line : split(text, "\n")) {
    ++line;
    const std::string_view content = trimmed(without_comment(whole_line));
    const Cells cells = cells_of(content);
    if (values.empty() && (cells.empty() || is_heading(content, cells))) {
      if (whole_line.find_first_not_of(" \t,;\"#") != none) table.header.emplace_back(trimmed(whole_line));
      continue;
    }
    if (cells.empty()) continue;
    for (Index n = 0; n < length(cells); ++n) {
      if (cells[n].empty()) refuse("{}:{}: column {} is empty", file, line, n + 1);
      const std::optional<double> value = number_in(cells[n]);
      if (!value || (!std::isfinite(*value) && non_finite == NonFinite::refuse)) {
        refuse("{}:{}: {} in column {} is not a finite number", file, line, quoted_excerpt(cells[n]), n + 1);
      }
      marks.see(cells[n], line);
      values.push_back(*value);
    }
    if (table.lines.empty()) columns = length(cells);
    if (length(cells) != columns) {
      refuse("{}:{}: has {} columns, but line {} has {}", file, line, cells.size(), table.lines.front(), columns);
    }
    table.lines.push_back(line);
  }
  if (values.empty()) refuse("{}: has no rows of numbers", file);
  marks.check(file);
  table.values = Array({length(table.lines), columns}, std::move(values));
  return table;
}

TextTable read_text_table(const Path& path, NonFinite non_finite) {
  return parse_text_table(read_bytes(path, limits::text_bytes), path.string(), non_finite);
}

std::string TextTable::place(Index row) const { return fmt::format("{}:{}", file, lines[row]); }

int TextTable::integer(Index row, Index column) const {
  const double value = values(row, column);
  if (value != std::round(value) || std::abs(value) > 1e9) {
    refuse("{}: {} in column {} must be a whole number below 1e9", place(row), value, column + 1);
  }
  return static_cast<int>(value);
}

std::vector<double> TextTable::column(Index column) const {
  std::vector<double> result(rows());
  for (Index row = 0; row < rows(); ++row) result[row] = values(row, column);
  return result;
}

void TextTable::require_columns(Index least, Index most, const char* layout) const {
  if (columns() < least || columns() > most) refuse("{}: has {} columns; it must have {}", place(0), columns(), layout);
}

void TextTable::require_increasing(const char* name, Index column) const {
  for (Index row = 0; row < rows(); ++row) {
    const double value = values(row, column);
    if (!std::isfinite(value)) refuse("{}: {} is {}", place(row), name, value);
    if (row > 0 && value <= values(row - 1, column)) {
      refuse("{}: {} must increase, but is {} after {}", place(row), name, value, values(row - 1, column));
    }
  }
}

}  // namespace modal::detail
