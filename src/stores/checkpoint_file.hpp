#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "core/reporter.hpp"
#include "io/files.hpp"
#include "parallel/checkpoint.hpp"

namespace modal::detail {

/// A checkpoint in one file (docs/formats.md). The layout is a plain one under a hash, so that damage is found before
/// anything is interpreted.
class CheckpointFile final : public CheckpointStore {
 public:
  /// `fingerprint` identifies the input. It is only called once there is a checkpoint to read or write.
  CheckpointFile(Path path, std::function<std::uint64_t()> fingerprint, Reporter& reporter)
      : path_(std::move(path)), compute_fingerprint_(std::move(fingerprint)), reporter_(reporter) {}

  /// Warns of a file that it cannot use, and sets it aside if it may be of use to another run.
  Checkpoint load() override;

  /// Warns if the file cannot be written; an earlier checkpoint then stays whole.
  bool save(const Checkpoint& checkpoint) override;

  void remove() const;

 private:
  std::uint64_t fingerprint();
  void set_aside(const char* reason) const;

  Path path_;
  std::function<std::uint64_t()> compute_fingerprint_;
  std::optional<std::uint64_t> fingerprint_;
  Reporter& reporter_;
  bool last_save_failed_ = false;
};

}  // namespace modal::detail
