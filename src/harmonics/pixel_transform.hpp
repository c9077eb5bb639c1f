#pragma once

#include <complex>
#include <memory>

#include "core/backend.hpp"
#include "harmonics/rings.hpp"

namespace modal::detail {

class RingGrid;

/// What transforms on the same rings share.
std::shared_ptr<const RingGrid> make_grid(std::vector<RingPair> rings);

/// Between the multipoles of several skies and their pixels, in single precision. Both are in the host's memory, one
/// field or map after the other. With spin 2 the maps are Q and U of each sky in turn, and the fields are all skies' E,
/// and then their B if the transform `has_b`.
class PixelTransform {
 public:
  struct Size {
    Index lmax;
    int spin;
    Index skies;
    bool has_b = false;

    Index fields() const { return has_b ? 2 * skies : skies; }
    Index maps() const { return spin > 0 ? 2 * skies : skies; }
  };

  explicit PixelTransform(const Size& size) : size_(size) {}
  virtual ~PixelTransform() = default;

  const Size& size() const { return size_; }

  /// Sets maps = kept * maps + factor * the maps of the multipoles. With `kept` 0 the maps are not read. `gains`,
  /// unless it is null, holds a further factor for each pixel.
  virtual void synthesise(const std::complex<float>* multipoles, float* maps, float kept, float factor,
                          const float* gains) const = 0;

  /// The adjoint of `synthesise`, with the rings' weights.
  virtual void analyse(const float* maps, std::complex<float>* multipoles, const float* gains) const = 0;

  /// Analyses the maps, and then adds the analysis of the residual, `iterations` times. It overwrites the maps.
  void analyse_iterating(float* maps, std::complex<float>* multipoles, int iterations) const;

 private:
  Size size_;
};

/// Makes the transform that takes all the skies through each run of the Legendre recurrence, in the execution space.
std::unique_ptr<PixelTransform> ring_transform(std::shared_ptr<const RingGrid> grid, const PixelTransform::Size& size,
                                               const Parallelism& parallelism);

}  // namespace modal::detail
