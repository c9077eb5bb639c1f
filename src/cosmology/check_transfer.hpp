#pragma once

// Checks of a transfer file against its own spectra and against what is known of any.

#include <string>
#include <vector>

#include "core/reporter.hpp"
#include "cosmology/transfer.hpp"

namespace modal::detail {

/// Refuses a T_cmb that is not in K, spectra that have a unit, and an r_star that does not fit the wavenumbers at which
/// the transfer functions set in. Warns of lengths that seem to be in Mpc/h.
void check_transfer_units(const Transfer& transfer, const std::string& file, Reporter& reporter);

/// Compares the rebuilt spectra with the file's own. Refuses a wrong factor or sign of TE, and warns of a smaller
/// difference.
void check_normalisation(const Transfer& transfer, const std::vector<ObservedField>& fields, double kmax,
                         const std::string& file, Reporter& reporter);

/// The spectra are blind to an overall sign, but every bispectrum has it. Turns round, with a warning, transfer
/// functions that do not start as -j_l / 5.
void settle_sign(Transfer& transfer, const std::string& file, Reporter& reporter);

/// Refuses multipoles so far apart that a spline through them misses the file's own spectra, and warns of other gaps
/// that are wide against the acoustic peaks.
void check_multipole_gaps(const Transfer& transfer, const std::vector<ObservedField>& fields, const std::string& file,
                          Reporter& reporter);

}  // namespace modal::detail
