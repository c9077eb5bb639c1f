#pragma once

#include <optional>
#include <vector>

#include "core/reporter.hpp"
#include "cosmology/transfer.hpp"
#include "io/heading.hpp"

namespace modal::detail {

/// What the user says of a C_l file. It takes precedence over the file's header.
struct SpectraFormat {
  Names columns;  ///< their names, such as l, TT, EE; empty if not given
  std::optional<PowerScale> scale;
  std::optional<PowerUnit> unit;
};

/// The spectra in a file from CAMB, CLASS or Planck, or one that `format` describes. Where neither header nor format
/// settles the layout, or the values contradict the header, it asks for the key that does. Warns of spectra that are
/// far from the transfer file's.
Spectra spectra_in(const TextTable& table, const SpectraFormat& format, const Transfer& transfer,
                   const std::vector<ObservedField>& fields, Reporter& reporter);

}  // namespace modal::detail
