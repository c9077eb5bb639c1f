#pragma once

#include <array>
#include <fstream>
#include <optional>

#include "core/digest.hpp"
#include "core/refuse.hpp"
#include "io/hdf5.hpp"
#include "parallel/scheduler.hpp"

namespace modal::detail {

/// How one kind of value is written to a file, and read back (docs/formats.md).
template <class Value>
struct Codec {
  const char* extension;
  std::function<void(const Path&, const Value&)> write;
  std::function<Value(const Path&)> read;  ///< throws InputError if the file is absent, damaged or of another version
};

/// A folder of values, each in a file that is named by a digest of all that the value was made from. Ranks hand their
/// results to each other through it, and a stopped or later run finds there what it need not repeat.
template <class Value>
struct Store {
  Path folder;
  Codec<Value> codec;

  Path path_of(std::uint64_t digest) const { return folder / fmt::format("{:016x}.{}", digest, codec.extension); }

  /// Returns nothing unless the value is there, whole and undamaged.
  std::optional<Value> find(std::uint64_t digest) const {
    try {
      return codec.read(path_of(digest));
    } catch (const InputError&) {
      return std::nullopt;
    }
  }

  /// Returns a value that this run has put, perhaps on another rank.
  Value get(std::uint64_t digest) const {
    if (std::optional<Value> value = find(digest)) return std::move(*value);
    throw std::runtime_error(path_of(digest).string() + " cannot be read; all ranks must see this folder");
  }

  void put(std::uint64_t digest, const Value& value) const {
    std::error_code ignored;
    std::filesystem::create_directories(folder, ignored);
    replace_file(path_of(digest), [&](const Path& partial) { codec.write(partial, value); });
  }

  /// Removes these values, and the folder if that empties it.
  void remove(const std::vector<std::uint64_t>& digests) const {
    std::error_code ignored;
    for (const std::uint64_t digest : digests) std::filesystem::remove(path_of(digest), ignored);
    std::filesystem::remove(folder, ignored);
  }
};

/// Returns the places in `digests` of the values that the store lacks, and says how many of `what` it has. Collective.
template <class Value>
std::vector<Index> missing_from(const Store<Value>& store, const std::vector<std::uint64_t>& digests, const char* what,
                                Scheduler& scheduler) {
  std::vector<Index> missing;
  for (Index n = 0; scheduler.communicator().is_root() && n < length(digests); ++n) {
    if (!store.find(digests[n])) missing.push_back(n);
  }
  scheduler.communicator().broadcast(missing);
  if (const Index found = length(digests) - length(missing); found > 0)
    scheduler.reporter().note(
        fmt::format("{}: resuming with {} of {} from {}", what, found, digests.size(), store.folder.string()));
  return missing;
}

/// The codec of an HDF5 file whose contents `write(file, value)` and `read(file)` handle.
template <class Value, class Write, class Read>
Codec<Value> hdf5_codec(const char* extension, int version, const Write& write, const Read& read) {
  const auto write_file = [=](const Path& path, const Value& value) {
    Hdf5Writer file(path);
    file.integer_attribute("/", "format_version", version);
    write(file, value);
    file.close();
  };
  const auto read_file = [=](const Path& path) {
    const Hdf5Reader file(path);
    file.check_version(version);
    return read(file);
  };
  return {extension, write_file, read_file};
}

/// A raw file starts with the bytes MODALSKY (on a little-endian machine), the version, and a digest of its numbers.
using RawHeader = std::array<std::uint64_t, 3>;

/// Reads the numbers of a raw file into a buffer, without testing their digest. Any thread may call it.
template <class Number>
void load_raw(const Path& path, Number* to, Index count) {
  std::ifstream file(path, std::ios::binary);
  if (!file.seekg(sizeof(RawHeader)).read(reinterpret_cast<char*>(to), count * Index{sizeof(Number)}))
    throw std::runtime_error(path.string() + " cannot be read; all ranks must see this folder");
}

/// The codec of skies, and of the simulations' sums.
template <class Number>
Codec<std::vector<Number>> raw_codec() {
  using Numbers = std::vector<Number>;
  const auto header_of = [](const Numbers& all) { return RawHeader{0x594b534c41444f4d, 1, Digest().add(all).value()}; };
  const auto write = [=](const Path& path, const Numbers& numbers) {
    const RawHeader header = header_of(numbers);
    write_bytes(path, {bytes_of(header.data(), header.size()), bytes_of(numbers.data(), numbers.size())});
  };
  const auto read = [=](const Path& path) {
    RawHeader header{};
    if (!std::ifstream(path, std::ios::binary).read(reinterpret_cast<char*>(header.data()), sizeof header))
      refuse("has no header");
    Numbers numbers((std::filesystem::file_size(path) - sizeof header) / sizeof(Number));
    load_raw(path, numbers.data(), length(numbers));
    if (header != header_of(numbers)) refuse("is damaged");
    return numbers;
  };
  return {"sky", write, read};
}

}  // namespace modal::detail
