#pragma once

// What the late basis and the radii miss of each shape, from its bispectrum on a sample of triples.
// `primordial` and `late` hold the shapes' coefficients, one shape in each column.

#include <vector>

#include "forecast/lensing.hpp"
#include "projection/common/triples.hpp"

namespace modal::detail {

/// Inner products of the part of each shape that the late basis misses.
struct Remainders {
  std::vector<double> with_itself;
  std::vector<double> error;  ///< of `with_itself`, from the scatter among parts of the sample
  Array with_templates{};     ///< (template, shape)
};

struct TemplatesToSample {
  std::vector<const LateBispectrum*> bispectra;
  /// (late mode, template), or empty: a part of each that the late basis holds. The remainders are orthogonal to it, so
  /// taking it off only lowers the sample's error.
  Array held{};
};

/// Estimates the remainders on a sample. They are small, so the sample's error is a tiny part of the whole signal.
Remainders sample_remainders(const Problem& problem, const ProjectedModes& modes, const Array& primordial,
                             const Array& late, const TemplatesToSample& templates);

/// Returns the lower over the higher of each shape's sigma with all the radii `r` and with every second one.
std::vector<double> radial_agreement(const Problem& problem, const ProjectedModes& modes, const Array& primordial,
                                     const std::vector<double>& r, Integrator integrator);

/// The remainders and the radial agreement as forms in the primordial coefficients. They need no tables,
/// and know of no template but lensing.
struct RemainderForms {
  Array missed;        ///< (part of the sample, mode, mode)
  Array with_lensing;  ///< (mode, 1)
  Array by_radii;      ///< (all radii or every second, mode, mode)

  Remainders remainders(const Array& primordial) const;
  std::vector<double> radial_agreement(const Array& primordial) const;
};

RemainderForms remainder_forms(const BandBases& bases, const Problem& problem, const Array& gamma);

/// Bispectra, (triple, bispectrum), times the root of the weight, on a sample that all bands of an experiment share. It
/// is in the order of the highest multipole, and a band that ends before lmax holds only a leading part.
struct SampledBispectra {
  Array held, missed;  ///< by the late basis

  /// Adds these combinations, (bispectrum of `other`, bispectrum), of the bispectra in `other`.
  void add(const SampledBispectra& other, const Array& coefficients);

  struct Split {
    double along;   ///< the multiple of the held part that the missed one contains
    double across;  ///< the squared norm of the rest
    double error;   ///< of the whole bispectrum's squared norm
  };

  /// Splits the missed part of the bispectrum in one column. `norm` is the squared norm of its held part.
  Split split_remainder(Index column, double norm) const;
};

/// Evaluates the bispectra on the experiment's sample. `whole` is the size of a problem that reaches lmax.
SampledBispectra sample_bispectra(const Problem& problem, const ProblemSize& whole, const Array& primordial,
                                  const Array& late);

}  // namespace modal::detail
