#pragma once

// Noise and beam curves as experiments publish them (docs/formats.md).

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "core/reporter.hpp"
#include "cosmology/spectra.hpp"
#include "io/heading.hpp"

namespace modal::detail {

/// What the user says of a curve. It takes precedence over the file's heading.
struct CurveFormat {
  std::string key;  ///< the key that names the file, for the messages
  std::optional<std::string> column;
  std::optional<PowerUnit> unit;
  std::optional<PowerScale> scale;
};

/// A curve at each multipole from 0 to the field's lmax, linear between the file's rows.
struct Curve {
  std::vector<double> values;
  std::string origin;  ///< the file and column, and the units of noise
};

/// `value(row)` at the field's multipoles, linear between rows, and `outside` beyond them.
template <class RowValue>
std::vector<double> at_multipoles(const std::vector<double>& ell, const ObservedField& observed, double outside,
                                  const RowValue& value) {
  std::vector<double> curve(observed.lmax + 1, outside);
  for (Index l = observed.lmin; l <= observed.lmax; ++l) {
    const auto x = static_cast<double>(l);
    if (x < ell.front() || x > ell.back()) continue;
    const Index row = std::lower_bound(ell.begin(), ell.end(), x) - ell.begin();
    const double fraction = ell[row] > x ? (ell[row] - x) / (ell[row] - ell[row - 1]) : 0;
    curve[l] = fraction > 0 ? fraction * value(row - 1) + (1 - fraction) * value(row) : value(row);
  }
  return curve;
}

struct NoiseCurve {
  Curve noise;                ///< dimensionless N_l; infinite where the file says that nothing was observed
  std::optional<Curve> beam;  ///< if the file has one too
};

/// `signal` is the field's dimensionless C_l, which the noise is checked against.
NoiseCurve noise_in(const TextTable& table, const CurveFormat& format, const ObservedField& observed,
                    const std::vector<double>& signal, double t_cmb, Reporter& reporter);

/// b_l, which is 0 outside the file's rows.
Curve beam_in(const TextTable& table, const CurveFormat& format, const ObservedField& observed, Reporter& reporter);

}  // namespace modal::detail
