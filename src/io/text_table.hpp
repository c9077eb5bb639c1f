#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/files.hpp"

namespace modal::detail {

/// A table of finite numbers. Every text table of the program is read as one (docs/formats.md).
struct TextTable {
  std::string file;
  std::vector<std::string> header;  ///< the comments and titles above the first row
  Array values;                     ///< (row, column)
  std::vector<Index> lines;         ///< of each row, from 1

  Index rows() const { return values.extent(0); }
  Index columns() const { return values.extent(1); }

  /// file:line
  std::string place(Index row) const;

  /// Refuses a value that is not a whole number.
  int integer(Index row, Index column) const;

  std::vector<double> column(Index column) const;

  /// The names in the last line of the header that has one for each column, `one` among them; or none. They are in
  /// lower case, without underscores and the numbers of CLASS's 2:TT, and with l for ell.
  std::vector<std::string> names_with(const std::string& one) const;

  /// If the header has these names in another order, puts the columns into this one.
  void arrange(const std::vector<std::string>& names);

  /// Refuses another number of columns; `layout` says what is expected.
  void require_columns(Index least, Index most, const char* layout) const;

  /// Refuses a first column that does not increase; `name` is what it holds.
  void require_increasing(const char* name) const;
};

/// `file` is for the messages.
TextTable parse_text_table(std::string_view bytes, const std::string& file);

TextTable read_text_table(const Path& path);

}  // namespace modal::detail
