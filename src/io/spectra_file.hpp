#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/reporter.hpp"
#include "cosmology/transfer.hpp"
#include "io/text_table.hpp"

namespace modal::detail {

/// What the user says of a C_l file. It takes precedence over the file's header.
struct SpectraFormat {
  std::vector<std::string> columns;    ///< their names, such as l, TT, EE; empty if not given
  std::optional<bool> is_band_power;   ///< whether it holds l (l + 1) C_l / 2 pi
  std::optional<bool> is_microkelvin;  ///< whether it is in microkelvin^2
};

/// The spectra in a file from CAMB, CLASS or Planck, or one that `format` describes. Where neither header nor format
/// settles the layout, or the values contradict the header, it asks for the key that does. Warns of spectra that are
/// far from the transfer file's.
Spectra spectra_in(const TextTable& table, const SpectraFormat& format, const Transfer& transfer,
                   const std::vector<Channel>& channels, Reporter& reporter);

}  // namespace modal::detail
