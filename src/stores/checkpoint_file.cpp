#include "stores/checkpoint_file.hpp"

#include <cstring>
#include <deque>
#include <limits>

#include "core/digest.hpp"
#include "core/refuse.hpp"

namespace modal::detail {
namespace {

constexpr std::string_view magic = "MODALCKP";

/// Raise this when the layout changes, and also when the units or the sum of any job change their meaning.
constexpr std::uint64_t checkpoint_version = 1;

/// The file as a list of pieces, which are hashed in turn.
class Packer {
 public:
  void add(std::string_view bytes) {
    pieces_.push_back(bytes);
    digest_.add(bytes);
  }

  void add_word(std::uint64_t word) { add(bytes_of(&words_.emplace_back(word), 1)); }

  template <class Sequence>
  void add_sequence(const Sequence& items) {
    add_word(items.size());
    add(bytes_of(items.data(), items.size()));
  }

  const std::vector<std::string_view>& sealed() {
    add_word(digest_.value());
    return pieces_;
  }

 private:
  std::deque<std::uint64_t> words_;
  std::vector<std::string_view> pieces_;
  Digest digest_;
};

class Unpacker {
 public:
  explicit Unpacker(std::string_view bytes) : rest_(bytes) {}

  std::string_view take(std::uint64_t count, std::size_t size = 1) {
    if (count > rest_.size() / size) refuse("it is cut off");
    const std::string_view piece = rest_.substr(0, count * size);
    rest_.remove_prefix(piece.size());
    digest_.add(piece);
    return piece;
  }

  std::uint64_t word() {
    std::uint64_t word = 0;
    std::memcpy(&word, take(sizeof word).data(), sizeof word);
    return word;
  }

  template <class Sequence>
  Sequence sequence() {
    constexpr std::size_t size = sizeof(typename Sequence::value_type);
    const std::string_view bytes = take(word(), size);
    Sequence items;
    items.resize(bytes.size() / size);
    if (!bytes.empty()) std::memcpy(static_cast<void*>(items.data()), bytes.data(), bytes.size());
    return items;
  }

  void check_seal() {
    const std::uint64_t expected = digest_.value();
    if (word() != expected || !rest_.empty()) refuse("its hash does not match");
  }

 private:
  std::string_view rest_;
  Digest digest_;
};

}  // namespace

std::uint64_t CheckpointFile::fingerprint() {
  return fingerprint_ ? *fingerprint_ : fingerprint_.emplace(compute_fingerprint_());
}

void CheckpointFile::set_aside(const char* reason) const {
  std::error_code error;
  std::string aside = path_.string() + ".unused";
  for (int n = 2; std::filesystem::exists(aside, error); ++n) aside = fmt::format("{}.unused{}", path_.string(), n);
  std::filesystem::rename(path_, aside, error);
  reporter_.warn(fmt::format("the checkpoint {} is {} and is not used{}", path_.string(), reason,
                             error ? "" : "; it is kept as " + aside));
}

Checkpoint CheckpointFile::load() {
  if (std::error_code error; !std::filesystem::exists(path_, error)) return {};
  try {
    const std::string bytes = read_bytes(path_, std::numeric_limits<Index>::max());
    Unpacker file(bytes);
    if (file.take(magic.size()) != magic) refuse("it does not start as a checkpoint does");
    if (file.word() != checkpoint_version) {
      set_aside("of a format version that this release does not read");
      return {};
    }
    const std::uint64_t its_fingerprint = file.word();
    Checkpoint checkpoint;
    for (std::uint64_t jobs = file.word(); jobs > 0; --jobs) {
      JobState& state = checkpoint[file.sequence<std::string>()];
      state.remaining = file.sequence<std::vector<Interval>>();
      state.sum = file.sequence<std::vector<double>>();
    }
    file.check_seal();
    if (its_fingerprint == fingerprint()) return checkpoint;
    set_aside("from other input");
  } catch (const InputError& error) {
    reporter_.warn(fmt::format("the checkpoint {} is damaged and is not used: {}", path_.string(), error.what()));
  }
  return {};
}

bool CheckpointFile::save(const Checkpoint& checkpoint) {
  Packer file;
  file.add(magic);
  file.add_word(checkpoint_version);
  file.add_word(fingerprint());
  file.add_word(checkpoint.size());
  for (const auto& [name, state] : checkpoint) {
    file.add_sequence(name);
    file.add_sequence(state.remaining);
    file.add_sequence(state.sum);
  }
  try {
    replace_file(path_, [&](const Path& partial) { write_bytes(partial, file.sealed()); });
    last_save_failed_ = false;
  } catch (const std::runtime_error& error) {
    if (!std::exchange(last_save_failed_, true))
      reporter_.warn(fmt::format("no checkpoint was saved: {}", error.what()));
  }
  return !last_save_failed_;
}

void CheckpointFile::remove() const {
  std::error_code ignored;
  std::filesystem::remove(path_, ignored);
}

}  // namespace modal::detail
