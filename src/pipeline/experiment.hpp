#pragma once

// The keys that say what is observed, and with what noise.

#include <vector>

#include "core/reporter.hpp"
#include "cosmology/transfer.hpp"
#include "formats/settings.hpp"

namespace modal::detail {

/// The fields, each with its own range of multipoles within lmin and lmax.
std::vector<Channel> read_channels(Settings& settings);

/// The chosen spectra, plus noise over the squared beam. Narrows the channels to what the curves observe.
Spectra read_total_spectra(Settings& settings, const Transfer& transfer, std::vector<Channel>& channels,
                           Reporter& reporter);

}  // namespace modal::detail
