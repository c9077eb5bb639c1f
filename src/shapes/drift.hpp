#pragma once

// Shapes whose frequency in K = k1 + k2 + k3 drifts too far for one band, as that of resonance does.

#include <modal/forecast/forecast.hpp>

#include <optional>
#include <vector>

#include "shapes/fit.hpp"

namespace modal::detail {

/// How much the experiment sees of a triangle beside others: the product of its sides' fractions of signal in the
/// spectra.
class Visibility {
 public:
  explicit Visibility(const Experiment& experiment);

  /// `least` is the lowest fraction that a side is given.
  double operator()(const std::array<double, 3>& k, double least = 0) const;

 private:
  double r_star_;
  std::vector<double> fractions_;  ///< by l
};

/// A shape's local frequency, and a model of its squared signal-to-noise, in cells of K that grow geometrically.
struct Drift {
  struct Cell {
    double sum;        ///< K at its centre
    double frequency;  ///< in Mpc
    double signal;     ///< its fraction of the shape's squared signal-to-noise
    double size;       ///< its signal without noise or lmax, in the units of `signal`

    bool is_empty() const { return size <= 1e-4; }
  };
  std::vector<Cell> cells;

  /// The frequency below which this fraction of the signal lies.
  double quantile(double fraction) const;

  /// The lowest frequency anywhere. Short waves reach even the lowest multipoles where it is that of the sound horizon.
  double lowest() const;

  /// The largest K at which the shape is this fast or faster; 0 if it never is.
  double extent(double frequency) const;

  /// The fraction of the squared signal at this K that its oscillation leaves on the sky.
  double damping(double sum) const;
};

/// How fast a shape oscillates.
struct Pace {
  double frequency = 0;        ///< in Mpc; 0 if the default bases serve it although it drifts
  std::optional<Drift> drift;  ///< if that is too wide for one band
};

/// Measures each shape's pace with a band that reaches the run's kmax. If that is the default band, its fitter is asked
/// whether a slow shape needs other bands at all; `fitter` is made if it is needed and empty.
std::vector<Pace> paces_of(const std::vector<Shape>& shapes, const BandBases& bases,
                           std::optional<ShapeFitter>& fitter);

}  // namespace modal::detail
