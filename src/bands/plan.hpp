#pragma once

#include "basis/modes.hpp"
#include "cosmology/band_bases.hpp"
#include "cosmology/radial_grid.hpp"

namespace modal::detail {

/// The number of modes that each side has unless the input says otherwise.
inline constexpr Index usual_modes = 601;

/// The functions and the modes of one side of the default band.
struct SidePlan {
  BasisChoice functions;
  std::vector<Mode> modes;         ///< before the fields are assigned
  std::optional<ModeOrder> order;  ///< if the input names one
  Index most_functions = 0;        ///< how many functions the family has
};

enum class Carriers { none, one, automatic };

/// All that the input says of the bases. The bands follow from it, the experiment and the shapes.
struct BasisPlan {
  bool is_automatic = false;  ///< whether the plan is refined until the shapes have converged

  // The default band, which has no carrier:
  SidePlan primordial, late;
  bool adapts_late = false;
  double refine = 1;  ///< the factor on its number of radii

  // The bands with carriers or powers. A count of 0 leaves the choice to each band.
  Carriers carriers = Carriers::none;
  double carrier = 0;  ///< in Mpc, if there is one
  Index carried_primordial_modes = 0, carried_late_modes = 0;
  double carried_refine = 1;

  // All the bands:
  double kmin = 0, kmax = 0;      ///< 1/Mpc
  double kmax_with_carriers = 0;  ///< what kmax would be if the input asked for carriers
  std::vector<double> radii;      ///< empty unless the input lists them
  Integrator integrator = Integrator::spline;

  std::string transfer_file, carrier_place;  ///< for messages

  std::vector<double> default_radii(const Cosmology& cosmology) const {
    return radii.empty() ? zoned_radii(cosmology, refine) : radii;
  }

  /// Adapted functions fall in weight, so by default their modes go by distance.
  ModeOrder order_of(const SidePlan& side) const {
    return side.order.value_or(&side == &late && adapts_late ? ModeOrder::distance : ModeOrder::shell);
  }
};

}  // namespace modal::detail
