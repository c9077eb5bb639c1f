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

  PixelTransform(std::shared_ptr<const RingGrid> grid, const Size& size, const Parallelism& parallelism);
  ~PixelTransform();

  const Size& size() const { return size_; }

  /// maps = kept * maps + factor * the maps of the multipoles. With `kept` 0 they are not read. `gains`, if given,
  /// holds a further factor for each pixel.
  void synthesise(const std::complex<float>* multipoles, float* maps, float kept = 0, float factor = 1,
                  const float* gains = nullptr) const;

  /// The adjoint, with the rings' weights.
  void analyse(const float* maps, std::complex<float>* multipoles, const float* gains = nullptr) const;

  /// The same, and then that of what the multipoles miss, this many times. It spoils the maps.
  void analyse_iterating(float* maps, std::complex<float>* multipoles, int iterations) const;

 private:
  struct Buffers;

  Size size_;
  std::unique_ptr<Buffers> buffers_;
};

}  // namespace modal::detail
