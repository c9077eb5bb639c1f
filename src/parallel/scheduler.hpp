#pragma once

#include <string>
#include <vector>

#include "core/backend.hpp"
#include "core/reporter.hpp"
#include "core/timers.hpp"
#include "parallel/checkpoint.hpp"
#include "parallel/communicator.hpp"
#include "parallel/job.hpp"

namespace modal::detail {

/// Returns each rank's share of the work, summing to 1. Collective. Ranks on the host get shares in proportion to their
/// threads, which keeps runs repeatable to the bit. With `by_speed`, or where hosts and devices mix, the shares follow
/// the speed that each rank shows in a tenth of a second.
std::vector<double> work_shares(Communicator& communicator, const Parallelism& parallelism, bool by_speed = false);

/// Runs jobs across the ranks, shows their progress, and checkpoints and resumes them.
class Scheduler {
 public:
  Scheduler(Communicator& communicator, Reporter& reporter, const Parallelism& parallelism, std::vector<double> shares)
      : communicator_(communicator), reporter_(reporter), parallelism_(parallelism), shares_(std::move(shares)) {}

  /// Makes a scheduler of the calling rank alone, which keeps its warnings and shows nothing unless it has a reporter.
  explicit Scheduler(const Parallelism& parallelism, Reporter* reporter = nullptr)
      : Scheduler(alone_, reporter ? *reporter : silent_, parallelism, {1}) {}

  Communicator& communicator() const { return communicator_; }
  Reporter& reporter() const { return reporter_; }
  const Parallelism& parallelism() const { return parallelism_; }
  const std::vector<double>& shares() const { return shares_; }

  /// Resumes from `store`, and saves there every `seconds` and on a stop signal.
  void use_checkpoints(CheckpointStore& store, double seconds);

  /// Collective. Returns the job's whole sum on the root. `name` is shown as the progress; with `variant` it tells
  /// the job from the others of a run. Throws, after saving a checkpoint, if a signal has asked for a stop.
  std::vector<double> run(const std::string& name, Job& job, const std::string& variant = "");

  /// Collective. Shares out task(0), ..., task(count - 1), each of which keeps its own result.
  void run_tasks(const std::string& name, Index count, const std::function<void(Index)>& task);

  /// Collective. Throws, after saving a checkpoint, if a signal has asked for a stop.
  void stop_if_asked();

 private:
  JobState collect(const Job& job, const std::vector<Interval>& mine, const std::vector<double>& earlier);
  bool save();
  [[noreturn]] void stop();

  Communicator alone_;
  Reporter silent_;
  Communicator& communicator_;
  Reporter& reporter_;
  Parallelism parallelism_;
  std::vector<double> shares_;
  CheckpointStore* store_ = nullptr;
  double checkpoint_seconds_ = 0;
  Stopwatch since_checkpoint_;
  Checkpoint checkpoint_;  ///< on the root
};

}  // namespace modal::detail
