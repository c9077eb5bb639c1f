#pragma once

// Which column of a curve's file is which: by the key, else by the heading, else by the look of the values.

#include <optional>
#include <vector>

#include "readers/curve_file.hpp"

namespace modal::detail {

class CurveColumns {
 public:
  /// The table and the format must outlive it.
  CurveColumns(const TextTable& table, const CurveFormat& format, Field field);

  const Heading& heading() const { return heading_; }
  const std::vector<double>& multipoles() const { return ell_; }

  struct Noise {
    Index noise;
    std::optional<Index> beam;
  };

  /// These two find their columns. They refuse a file that could mean two things, and name the key that settles it.
  Noise noise() const;
  Index beam() const;

  /// Whether the column has a flat top near `height`, and falls after it.
  bool looks_like_beam(Index column, double height = 1) const;

  /// Warns if the heading says that the column is of another field.
  void check_field(Index column, Reporter& reporter) const;

 private:
  std::vector<Index> titled(const std::vector<Caption::Role>& roles) const;
  [[noreturn]] void ask_for_column(const char* wanted) const;

  const TextTable& table_;
  const CurveFormat& format_;
  std::string fields_;  ///< "tt" or "ee"
  Heading heading_;
  Index axis_;
  std::vector<Index> others_;  ///< all columns but the axis
  std::vector<double> ell_;
  std::optional<Index> chosen_;
};

}  // namespace modal::detail
