#pragma once

#include <map>
#include <string>
#include <vector>

#include "core/common.hpp"

namespace modal::detail {

/// How far a job has come. Nothing in it depends on the number of ranks.
struct JobState {
  std::vector<Interval> remaining;
  std::vector<double> sum;  ///< of all other units
};

/// The jobs of a run, by name.
using Checkpoint = std::map<std::string, JobState>;

/// The place where the root rank keeps a run's checkpoint.
class CheckpointStore {
 public:
  virtual ~CheckpointStore() = default;

  /// An empty checkpoint if there is none to use.
  virtual Checkpoint load() = 0;

  /// Saves the checkpoint, and returns whether that succeeded.
  virtual bool save(const Checkpoint& checkpoint) = 0;
};

}  // namespace modal::detail
