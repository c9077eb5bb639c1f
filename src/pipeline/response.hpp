#pragma once

#include "pipeline/beta.hpp"

namespace modal::detail {

/// The draws that measure the response of a late basis (estimator/beta/response_draws.hpp). The first ones take a and b
/// from the twins, and La and Lb from the simulations, so that beta's pass can sum them. Later ones draw their own
/// skies. Every call is collective.
class ResponseDraws {
 public:
  /// All the arguments must outlive it. The calibration has its probes, and `identity` tells them and the skies from
  /// any others.
  ResponseDraws(const MapInputs& inputs, const ObservedSkies& skies, const BandBases& bases, Calibration& calibration,
                std::uint64_t identity, Scheduler& scheduler)
      : inputs_(inputs),
        skies_(skies),
        bases_(bases),
        calibration_(calibration),
        identity_(identity),
        scheduler_(scheduler) {}

  /// Puts the skies h and Lh of the shared draws into the store, and returns the triples that beta's pass is to sum.
  ExtraTriples share();

  /// Adds draws to the shared ones until the response is known well enough, and fills it in on the root.
  void finish(const ExtraTriples& shared);

 private:
  Index least_draws() const;
  Index shared_draws();
  std::vector<double> sums_of(const ExtraTriples& shared) const;

  const MapInputs& inputs_;
  const ObservedSkies& skies_;
  const BandBases& bases_;
  Calibration& calibration_;
  std::uint64_t identity_;
  Scheduler& scheduler_;
  double likeness_ = 1;  ///< of the simulations to their twins, in the mean over the probes; on the root
};

}  // namespace modal::detail
