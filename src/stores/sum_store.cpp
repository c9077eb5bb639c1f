#include "stores/sum_store.hpp"

#include <cstring>
#include <numeric>

#include "core/digest.hpp"

namespace modal::detail {

SumStore::SumStore(Path folder, std::uint64_t identity, std::vector<Index> sizes)
    : folder_(std::move(folder)), identity_(identity), sizes_(std::move(sizes)) {}

std::uint64_t SumStore::name_of(Index ring) const {
  return Digest().add(std::array{identity_}).add(std::array{ring}).value();
}

std::optional<Array> SumStore::find(const std::vector<Index>& shape) const {
  Array terms(shape);
  const SkyStore of_terms(folder_, terms.size());
  if (!of_terms.has(name_of(-1))) return std::nullopt;
  for (Index ring = 0; ring < length(sizes_); ++ring) {
    if (!SkyStore(folder_, sizes_[ring]).has(name_of(ring))) return std::nullopt;
  }
  std::memcpy(terms.data(), static_cast<const void*>(of_terms.load(name_of(-1)).data()), terms.size() * sizeof(double));
  return terms;
}

bool SumStore::has_room() const {
  std::error_code error;
  const std::filesystem::space_info space = std::filesystem::space(folder_.parent_path(), error);
  return !error && 4 * 8 * std::accumulate(sizes_.begin(), sizes_.end(), 0.0) < static_cast<double>(space.available);
}

void SumStore::save(const Array& terms) const {
  static_assert(sizeof(double) == sizeof(WhitenedSky::value_type));
  WhitenedSky words(terms.size());
  std::memcpy(static_cast<void*>(words.data()), terms.data(), terms.size() * sizeof(double));
  SkyStore(folder_, terms.size()).save(name_of(-1), words);
}

PairKeeper SumStore::saver() const {
  return {[this](Index ring, const WhitenedSky& sums) { SkyStore(folder_, sizes_[ring]).save(name_of(ring), sums); },
          {}};
}

PairKeeper SumStore::loader() const {
  return {{},
          [this](Index ring, WhitenedSky& sums) { SkyStore(folder_, sizes_[ring]).load(name_of(ring), sums.data()); }};
}

}  // namespace modal::detail
