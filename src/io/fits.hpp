#pragma once

// Tables in FITS files, by cfitsio.

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "io/files.hpp"
#include "io/text.hpp"

namespace modal::detail {

/// Reads plain and gzipped files. Every failure is an InputError; the caller adds the file.
class FitsReader {
 public:
  /// At the first table.
  explicit FitsReader(const Path& path);

  Index table_count() const { return length(tables_); }
  void select(Index table);

  /// Of the table, or else of the primary header.
  std::optional<std::string> keyword(const std::string& name) const;

  /// In lower case.
  Names column_names() const;

  bool is_numeric(Index column) const;

  /// Rows times the values in each.
  Index column_size(Index column) const;

  /// Of any numeric type, scaled as the header says.
  std::vector<double> column(Index column) const;

 private:
  std::shared_ptr<void> file_;
  std::vector<int> tables_;  ///< their numbers in the file
  Index selected_ = 0;
};

struct FitsColumn {
  std::string name, unit;
  const std::vector<double>* values;
  double factor = 1;
};

/// One table of floats, with `per_row` values in a cell. Keywords whose values are digits become integers. A name that
/// ends in .gz is gzipped.
void write_fits_table(const Path& path, const std::vector<FitsColumn>& columns, Index per_row,
                      const std::vector<std::pair<std::string, std::string>>& keywords);

}  // namespace modal::detail
