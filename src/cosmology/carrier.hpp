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

/// Returns the experiment's lmax, or a lower multipole if the band's kmax leaves no signal at lmax.
Index highest_multipole_seen(const BandBases& bases);

/// Returns the bases without the multipoles above `lmax`. They must not have their projected functions yet.
BandBases cut_at(BandBases bases, Index lmax);

/// Even steps as far from last scattering as the oscillation shifts the signal, and smoothly growing ones beyond.
/// `refine` divides them.
std::vector<double> carrier_radii(const BandBases& bases, double refine);

/// Refuses a file whose steps in l or k are too long for the band's carrier, and gives the command for a better one.
void require_carrier_resolved(const Transfer& transfer, const BandBases& bases, const std::string& file);

}  // namespace modal::detail
