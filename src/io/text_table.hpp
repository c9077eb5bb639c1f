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

  Index rows() const { return values.extent(0); }
  Index columns() const { return values.extent(1); }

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

/// Curves mark what was not observed with inf or nan, so their reader judges such values itself.
enum class NonFinite { refuse, keep };

/// `file` is for the messages.
TextTable parse_text_table(std::string_view bytes, const std::string& file, NonFinite non_finite = NonFinite::refuse);

TextTable read_text_table(const Path& path, NonFinite non_finite = NonFinite::refuse);

}  // namespace modal::detail
