#include "io/text_table.hpp"

#include <algorithm>
#include <cctype>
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

std::optional<double> number_in(std::string_view cell) {
  if (cell.empty() || cell.back() == ',') return std::nullopt;
  std::string text(cell);
  std::replace(text.begin(), text.end(), ',', '.');
  return parse_number(text);
}

Index count_numbers(const Cells& cells) {
  return std::count_if(cells.begin(), cells.end(), [](auto cell) { return number_in(cell).has_value(); });
}

/// Words, such as TT or 143GHz, as against a number with a slip or a unit in it.
bool is_label(std::string_view cell) {
  if (cell.empty() || cell.front() == '#' || number_in(cell)) return false;
  const auto is_letter = [](unsigned char c) { return std::isalpha(c) != 0 || c > 127; };
  return is_letter(cell.front()) || (cell.find('.') == none && std::count_if(cell.begin(), cell.end(), is_letter) > 1);
}

/// Semicolons separate if there are any; else commas or tabs, unless that leaves space within a number; else space.
Cells cells_of(std::string_view line) {
  if (line.find(';') != none) return split_cells(line, ";");
  const auto has_space = [](std::string_view cell) { return cell.find_first_of(" \t") != none; };
  for (const char* separator : {",", "\t"}) {
    Cells cells = split_cells(line, separator);
    if (*separator == ',' && std::none_of(cells.begin(), cells.end(), has_space)) return cells;
    const auto is_whole = [&](auto cell) { return !cell.empty() && (!has_space(cell) || is_label(cell)); };
    if (count_numbers(cells) > 1 && std::all_of(cells.begin(), cells.end(), is_whole)) return cells;
  }
  Cells cells = split_cells(line, " \t");
  cells.erase(std::remove(cells.begin(), cells.end(), std::string_view()), cells.end());
  return cells;
}

/// The columns that hold words in each of the last rows, beside numbers.
std::vector<Index> label_columns(const std::vector<std::string_view>& lines) {
  std::vector<Index> common;
  Index rows = 0;
  for (auto line = lines.rbegin(); line != lines.rend() && rows < 2; ++line) {
    const Cells cells = cells_of(trimmed(without_comment(*line)));
    if (cells.empty()) continue;
    std::vector<Index> own;
    for (Index n = 0; n < length(cells); ++n) {
      if (is_label(cells[n])) own.push_back(n);
    }
    if (count_numbers(cells) == 0 || (rows++ > 0 && own != common)) return {};
    common = own;
  }
  return rows == 2 ? common : std::vector<Index>();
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
  const std::vector<std::string_view> lines = split(text, "\n");
  table.labels = label_columns(lines);
  Index numbered_labels = 0;
  for (const std::string_view whole_line : lines) {
    ++line;
    const std::string_view content = trimmed(without_comment(whole_line));
    const Cells all = cells_of(content);
    const Cells cells = without_columns(all, table.labels);
    if (values.empty() && (cells.empty() || is_heading(content, cells))) {
      if (whole_line.find_first_not_of(" \t,;\"#") != none) table.header.emplace_back(trimmed(whole_line));
      continue;
    }
    if (cells.empty()) continue;
    numbered_labels += count_numbers(all) - count_numbers(cells);
    for (Index n = 0; n < length(cells); ++n) {
      if (cells[n].empty()) refuse("{}:{}: column {} is empty", file, line, table.number_of(n));
      const std::optional<double> value = number_in(cells[n]);
      if (!value || (!std::isfinite(*value) && non_finite == NonFinite::refuse)) {
        refuse("{}:{}: {} in column {} is not a finite number", file, line, quoted_excerpt(cells[n]),
               table.number_of(n));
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
  if (numbered_labels > 0) {
    refuse("{}:{}: column {} holds text in the last rows, and numbers in others", file, table.lines.back(),
           table.labels.front() + 1);
  }
  marks.check(file);
  table.values = Array({length(table.lines), columns}, std::move(values));
  return table;
}

TextTable read_text_table(const Path& path, NonFinite non_finite) {
  return parse_text_table(read_bytes(path, limits::text_bytes), path.string(), non_finite);
}

Index TextTable::number_of(Index column) const {
  for (const Index label : labels) column += label <= column ? 1 : 0;
  return column + 1;
}

std::string TextTable::place(Index row) const {
  return fmt::format("{}{}{}", file, is_fits ? ", row " : ":", lines[row]);
}

int TextTable::integer(Index row, Index column) const {
  const double value = values(row, column);
  if (value != std::round(value) || std::abs(value) > 1e9) {
    refuse("{}: {} in column {} must be a whole number below 1e9", place(row), value, number_of(column));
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
