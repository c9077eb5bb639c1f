#include "stores/sky_store.hpp"

#include <fmt/format.h>

#include <array>
#include <fstream>
#include <stdexcept>

#include "core/digest.hpp"

namespace modal::detail {
namespace {

/// The bytes MODALSKY on a little-endian machine, the version, and the digest of the values.
using SkyHeader = std::array<std::uint64_t, 3>;

SkyHeader header_of(const WhitenedSky& sky) { return {0x594b534c41444f4d, 1, Digest().add(sky).value()}; }

}  // namespace

SkyStore::SkyStore(Path folder, Index size) : folder_(std::move(folder)), size_(size) {}

Path SkyStore::path_of(std::uint64_t identity) const { return folder_ / fmt::format("{:016x}.sky", identity); }

bool SkyStore::has(std::uint64_t identity) const {
  std::ifstream file(path_of(identity), std::ios::binary);
  SkyHeader header{};
  if (!file.read(reinterpret_cast<char*>(header.data()), sizeof header)) return false;
  WhitenedSky sky(size_);
  return file.read(reinterpret_cast<char*>(sky.data()), size_ * Index{sizeof sky[0]}) && header == header_of(sky);
}

void SkyStore::save(std::uint64_t identity, const WhitenedSky& sky) const {
  std::error_code ignored;
  std::filesystem::create_directories(folder_, ignored);
  const SkyHeader header = header_of(sky);
  replace_file(path_of(identity), [&](const Path& partial) {
    write_bytes(partial, {bytes_of(header.data(), header.size()), bytes_of(sky.data(), sky.size())});
  });
}

void SkyStore::load(std::uint64_t identity, std::complex<float>* to) const {
  std::ifstream file(path_of(identity), std::ios::binary);
  if (!file.seekg(sizeof(SkyHeader)).read(reinterpret_cast<char*>(to), size_ * Index{sizeof *to})) {
    throw std::runtime_error(path_of(identity).string() +
                             " cannot be read; maps.store must be a folder that all ranks share");
  }
}

WhitenedSky SkyStore::load(std::uint64_t identity) const {
  WhitenedSky sky(size_);
  load(identity, sky.data());
  return sky;
}

void SkyStore::remove(const std::vector<std::uint64_t>& identities) const {
  std::error_code ignored;
  for (const std::uint64_t identity : identities) std::filesystem::remove(path_of(identity), ignored);
  std::filesystem::remove(folder_, ignored);
}

}  // namespace modal::detail
