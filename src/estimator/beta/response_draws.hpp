#pragma once

// The mean beta behind a footprint, of a sky with a probe's bispectrum.
//
// Write T[x, y, z] for beta with a sky in each factor. For white skies a and b, and h = c . T[., a, b], the mean of
// T[a, b, h] is gamma c, and that of T[La, Lb, Lh] is what is wanted. The two scatter together. Each draw has all the
// probes in c, with signs from a Hadamard matrix, so one draw serves them all.

#include <cstdint>
#include <functional>
#include "core/backend.hpp"
#include "cosmology/band_bases.hpp"
#include "estimator/statistics/calibration.hpp"
#include "harmonics/multipoles.hpp"
#include "parallel/job.hpp"

namespace modal::detail {

/// The operator L, which observes whitened skies without noise, and masks and filters them.
using Passage = std::function<std::vector<WhitenedSky>(std::vector<WhitenedSky>)>;

/// Returns the sky h of a draw.
WhitenedSky third_sky(const BandBases& bases, const Array& probes, Index draw, const WhitenedSky& a,
                      const WhitenedSky& b, const Parallelism& parallelism);

/// Returns the sums that a draw leaves. `given` points to a and b, and `seen` to La and Lb. `triples` holds T[a, b, h]
/// and then T[La, Lb, Lh], for each mode.
std::vector<double> sums_of_draw(const BandBases& bases, const WhitenedSky* given, const WhitenedSky* seen,
                                 const double* triples);

/// Makes the job that sums these draws, a few in each unit. The bases and the probes must outlive the job.
EvenJob response_job(const BandBases& bases, const Array& probes, Interval draws, std::uint32_t seed,
                     const Passage& passage, const Parallelism& parallelism);

/// The draws that give each probe every pattern of signs once.
Index draws_in_round(Index probes);

/// Fills in `passed`, its errors and `transfer`, from the sums of the jobs for draws 0, 1, ... one after the other, in
/// whole rounds. `mode_fsky` is what each late mode's beta is divided by.
void add_response(const BandBases& bases, const std::vector<double>& sums, const std::vector<double>& mode_fsky,
                  Calibration& calibration);

}  // namespace modal::detail
