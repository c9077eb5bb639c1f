#pragma once

// Tables and images in FITS files, by cfitsio.

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "io/files.hpp"
#include "io/text.hpp"

namespace modal::detail {

/// The two fastest axes of an image, in degrees: value = reference + (pixel - reference pixel) step, with pixels
/// from 1.
struct ImageAxes {
  std::array<Index, 2> sizes;
  std::array<std::string, 2> types;  ///< such as RA---CAR
  std::array<double, 2> references, reference_pixels, steps;

  double at(int axis, Index pixel) const {
    return references[axis] + (static_cast<double>(pixel + 1) - reference_pixels[axis]) * steps[axis];
  }
};

/// Reads plain and gzipped files. Every failure is an InputError; the caller adds the file.
class FitsReader {
 public:
  /// Opens the file at its first table. If it `takes_images`, any images that have coordinates count as its tables.
  explicit FitsReader(const Path& path, bool takes_images = false);

  bool is_image() const { return is_image_; }

  /// Returns the lengths of the image's axes, from the slowest to the fastest.
  std::vector<Index> image_shape(Index image) const;

  /// Reads one plane of the two fastest axes, scaled as the header says.
  std::vector<double> plane(Index image, Index number) const;

  Index table_count() const { return length(tables_); }
  void select(Index table);

  /// Looks up a keyword in the header of the selected table, and then in the primary header.
  std::optional<std::string> keyword(const std::string& name) const { return keyword(name, selected_); }
  std::optional<std::string> keyword(const std::string& name, Index table) const;

  /// Looks up a keyword in that table's own header alone.
  std::optional<std::string> own_keyword(const std::string& name, Index table) const;

  /// Returns the names of the columns in lower case.
  Names column_names() const;

  bool is_numeric(Index column) const;

  /// Rows times the values in each.
  Index column_size(Index column) const;

  /// Reads a column of any numeric type, scaled as the header says.
  std::vector<double> column(Index column) const;

 private:
  std::optional<std::string> keyword_in_unit(const std::string& name, int unit) const;
  void move_to(Index table) const;

  std::shared_ptr<void> file_;
  std::vector<int> tables_;  ///< their numbers in the file, or those of the images
  Index selected_ = 0;
  bool is_image_ = false;
};

struct FitsColumn {
  std::string name, unit;
  const std::vector<double>* values;
  double factor = 1;
};

/// Writes one table of floats, with `per_row` values in a cell. Keywords whose values are digits become integers. A
/// file whose name ends in .gz is gzipped.
void write_fits_table(const Path& path, const std::vector<FitsColumn>& columns, Index per_row,
                      const std::vector<std::pair<std::string, std::string>>& keywords);

/// Writes one image of floats, with a plane for each of `planes`. It treats keywords and .gz as for a table.
void write_fits_image(const Path& path, const ImageAxes& axes, const std::vector<std::vector<float>>& planes,
                      const std::vector<std::pair<std::string, std::string>>& keywords);

}  // namespace modal::detail
