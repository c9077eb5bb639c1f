#pragma once

#include <cstdint>
#include <vector>

#include "harmonics/multipoles.hpp"
#include "io/files.hpp"

namespace modal::detail {

/// A folder of whitened skies, each named by a digest of all that it was made from (docs/formats.md). It is the
/// checkpoint of the simulations, the way by which ranks share them, and what a later run need not repeat.
class SkyStore {
 public:
  /// `size` is that of each sky.
  SkyStore(Path folder, Index size);

  /// Whether it has the sky, whole and undamaged.
  bool has(std::uint64_t identity) const;

  void save(std::uint64_t identity, const WhitenedSky& sky) const;

  /// Any thread may call it.
  void load(std::uint64_t identity, std::complex<float>* to) const;
  WhitenedSky load(std::uint64_t identity) const;

  /// Removes these skies, and the folder if that empties it.
  void remove(const std::vector<std::uint64_t>& identities) const;

 private:
  Path path_of(std::uint64_t identity) const;

  Path folder_;
  Index size_;
};

}  // namespace modal::detail
