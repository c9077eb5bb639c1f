#pragma once

#include <cmath>
#include <numeric>

#include "core/trial_kernels.hpp"
#include "readers/transfer_file.hpp"
#include "support/program.hpp"

namespace modal::testing {

/// A universe with a scale-invariant spectrum and only the Sachs-Wolfe effect, Delta_l = -j_l(k r_star) / 5, at every
/// l.
struct SachsWolfe {
  static constexpr int lmax = 24;
  Cosmology cosmology{2e-9, 1, 0.05, 14000, 13800, 2.7255};

  double cl(Index l) const { return 2 * pi * cosmology.as / (25.0 * static_cast<double>(l * (l + 1))); }

  /// `factor` multiplies the transfer function. From `coarse_above` on, the steps in k are far too long.
  void write(const Path& path, double factor = 1, double coarse_above = 1) const {
    std::vector<double> k{1e-6};
    while (k.back() < 0.06 || k.size() % 4 != 0)
      k.push_back(k.back() + (k.back() > coarse_above ? 3e-3 : std::min(k.back() / 10, 2e-5)));
    std::vector<double> x = k;
    for (double& value : x) value *= cosmology.r_star;
    std::vector<int> ell(lmax - 1);
    std::iota(ell.begin(), ell.end(), 2);
    Array delta = bessel_in_lanes(x, ell);
    for (Index n = 0; n < delta.size(); ++n) delta.data()[n] *= -factor / 5;
    std::vector<double> spectrum(lmax + 1);
    for (const int l : ell) spectrum[l] = cl(l);

    Hdf5Writer file(path);
    write_cosmology(file, "/", cosmology);
    file.write("/k", k);
    file.write_integers("/ell", {ell.begin(), ell.end()});
    file.write("/transfer/T", delta);
    file.write("/cl/unlensed/TT", spectrum);
    file.write("/cl/lensed/TT", spectrum);
    file.write("/cl/lensing/TP", std::vector<double>(lmax + 1));
    file.close();
  }
};

}  // namespace modal::testing
