#pragma once

#include <optional>

#include "estimator/beta/beta_kernel.hpp"
#include "stores/sky_store.hpp"

namespace modal::detail {

/// What a set of simulations adds to beta in one late basis, in files of the sky store's kind: their own terms, and
/// their pairs' sums on each ring.
class SumStore {
 public:
  /// `identity` is a digest of the simulations and the basis. `sizes` are those of the rings' sums.
  SumStore(Path folder, std::uint64_t identity, std::vector<Index> sizes);

  /// The terms, if they and all the sums are there and whole.
  std::optional<Array> find(const std::vector<Index>& shape) const;

  /// Whether the sums would take under a quarter of the disk's free space.
  bool has_room() const;

  void save(const Array& terms) const;

  // The store must outlive these.
  PairKeeper saver() const;
  PairKeeper loader() const;

 private:
  /// Of a ring's sums, or with -1 of the terms.
  std::uint64_t name_of(Index ring) const;

  Path folder_;
  std::uint64_t identity_;
  std::vector<Index> sizes_;
};

}  // namespace modal::detail
