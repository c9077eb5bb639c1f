#pragma once

// Tables of shapes as the codes that compute bispectra write them (docs/formats.md).

#include <optional>
#include <string>

#include "core/reporter.hpp"
#include "cosmology/transfer.hpp"
#include "io/heading.hpp"
#include "shapes/templates.hpp"

namespace modal::detail {

/// What a table's values are: the shape, the bispectrum of zeta or of Phi, or the bispectrum over the local one.
enum class ShapeQuantity { shape, zeta_bispectrum, phi_bispectrum, ratio };
inline const Names shape_quantity_names{"S", "B_zeta", "B_phi", "fNL"};

/// What the user says of a table. It takes precedence over the file's heading.
struct ShapeFormat {
  std::optional<std::string> column;
  std::optional<ShapeQuantity> quantity;
  std::optional<bool> k_is_per_h;
  std::optional<double> h;
  std::optional<bool> tilt;
};

struct TabulatedShape {
  ShapeFunction function;
  ShapeFunction coarser;  ///< from half the points on each axis; empty if there are too few
  bool tilt;              ///< whether S is still to be given the tilt
};

/// Refuses a table that does not reach kmax.
TabulatedShape shape_in(const TextTable& table, const ShapeFormat& format, const Cosmology& cosmology, double kmax,
                        Reporter& reporter);

}  // namespace modal::detail
