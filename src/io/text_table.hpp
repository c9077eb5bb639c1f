#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/files.hpp"
#include "io/text.hpp"

namespace modal::detail {

/// A table of numbers. Every text table of the program is read as one (docs/formats.md).
struct TextTable {
  std::string file;
  std::vector<std::string> header;  ///< the comments and titles above the first row
  Array values;                     ///< (row, column)
  std::vector<Index> lines;         ///< of each row, from 1
  std::vector<Index> labels{};      ///< the file's columns of text, from 0, which `values` leaves out
  bool is_fits = false;

  Index rows() const { return values.extent(0); }
  Index columns() const { return values.extent(1); }

  /// The file's own number of a column, from 1.
  Index number_of(Index column) const;

  /// file:line
  std::string place(Index row) const;

  /// Refuses a value that is not a whole number.
  int integer(Index row, Index column) const;

  std::vector<double> column(Index column) const;

  /// Refuses another number of columns; `layout` says what is expected.
  void require_columns(Index least, Index most, const char* layout) const;

  /// Refuses a column that does not increase; `name` is what it holds.
  void require_increasing(const char* name, Index column = 0) const;
};

/// A row of the file without these of its columns.
template <class Cell>
std::vector<Cell> without_columns(std::vector<Cell> cells, const std::vector<Index>& columns) {
  for (auto column = columns.rbegin(); column != columns.rend(); ++column) {
    if (*column < length(cells)) cells.erase(cells.begin() + *column);
  }
  return cells;
}

/// Curves mark what was not observed with inf or nan, so their reader judges such values itself.
enum class NonFinite { refuse, keep };

/// `file` is for the messages.
TextTable parse_text_table(std::string_view bytes, const std::string& file, NonFinite non_finite = NonFinite::refuse);

TextTable read_text_table(const Path& path, NonFinite non_finite = NonFinite::refuse);

}  // namespace modal::detail
