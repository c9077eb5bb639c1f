#pragma once

// What a basis that oscillates as exp(i omega k) asks of the radii and of the transfer functions (docs/features.md).

#include <string>
#include <vector>

#include "cosmology/band_bases.hpp"

namespace modal::detail {

extern const FamilyRules carrier_rules;

/// A band reaches this far to either side of its carrier, in Mpc.
inline double band_half_width(double kmax) { return 5 / kmax; }

/// The default bases serve the frequencies below this one, in Mpc.
inline double plain_reach(double kmax) { return 8.5 / kmax; }

/// The kmax of a run with carriers, whose signal comes from waves nearly across the line of sight.
double carrier_kmax(const Cosmology& cosmology, Index lmax);

/// The experiment's lmax, or less where the set-up's kmax leaves no signal there.
Index highest_multipole_seen(const BandBases& bases);

/// The set-up, which has no projected functions, without the multipoles above this one.
BandBases cut_at(BandBases bases, Index lmax);

/// Even steps as far from last scattering as the oscillation shifts the signal, and smoothly growing ones beyond.
/// `refine` divides them.
std::vector<double> carrier_radii(const BandBases& bases, double refine);

/// Refuses a file whose steps in l or k are too long for the set-up's carrier, with the command that makes a better
/// one.
void require_carrier_resolved(const Transfer& transfer, const BandBases& bases, const std::string& file);

}  // namespace modal::detail
