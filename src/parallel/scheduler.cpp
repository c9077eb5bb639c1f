#include "parallel/scheduler.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "numerics/linear_algebra.hpp"
#include "parallel/partition.hpp"
#include "parallel/signals.hpp"

namespace modal::detail {

std::vector<double> work_shares(Communicator& communicator, const Parallelism& parallelism, bool by_speed) {
  if (communicator.size() == 1) return {1};
  const std::vector<double> on_host = communicator.gather(backend_is_host());
  const Index hosts = std::count(on_host.begin(), on_host.end(), 1.0);
  double speed = backend_is_host() ? host_threads() : 1;
  if (by_speed || (hosts > 0 && hosts < communicator.size())) speed = measure_gemm_rate(parallelism, 0.1);
  std::vector<double> shares = communicator.gather(speed);
  const double total = std::accumulate(shares.begin(), shares.end(), 0.0);
  for (double& share : shares) share /= total;
  return shares;
}

void Scheduler::use_checkpoints(CheckpointStore& store, double seconds) {
  store_ = &store;
  checkpoint_seconds_ = seconds;
  if (communicator_.is_root()) checkpoint_ = store.load();
}

std::vector<double> Scheduler::run(const std::string& name, Job& job, const std::string& variant) {
  const std::string key = name + variant;
  const double total = job.work_before(job.units());
  JobState start{{{0, job.units()}}, {}};
  if (const auto found = checkpoint_.find(key); found != checkpoint_.end()) {
    start = found->second;
    reporter_.note(fmt::format("{}: resuming at {:.0f}%", name, 100 * (1 - work_in(job, start.remaining) / total)));
  }
  communicator_.broadcast(start.remaining);
  const double to_do = work_in(job, start.remaining);

  // Builds that round differently must not disagree on a boundary, so the root cuts the work for all.
  std::vector<Interval> bounds(communicator_.size());
  for (int rank = 0; communicator_.is_root() && rank < communicator_.size(); ++rank) {
    bounds[rank] = bounds_for_rank(job, start.remaining, shares_, rank);
  }
  communicator_.broadcast(bounds);
  std::vector<Interval> mine = clipped(start.remaining, bounds[communicator_.rank()]);
  const double my_work = work_in(job, mine);

  // Polls overlap the work, so ranks wait for each other only at a checkpoint and at the end. A checkpoint leaves
  // the ranks' own sums alone: when it falls has no effect on the bits of the result.
  const auto open_poll = [&] {
    Status status;
    status.work_done = my_work - work_in(job, mine);
    status.unfinished = !mine.empty();
    status.checkpoint_due = store_ && communicator_.is_root() && since_checkpoint_.seconds() >= checkpoint_seconds_;
    status.stop_asked = stop_was_asked();
    communicator_.open_poll(status);
  };
  const auto keep = [&](const JobState& state) {
    if (store_ && !state.sum.empty()) checkpoint_[key] = state;
  };
  reporter_.progress(name, 1 - to_do / total);
  for (bool polling = false;;) {
    if (!mine.empty()) {
      const Region region("steps");
      mine.front().begin = job.advance(mine.front());
      if (mine.front().size() == 0) mine.erase(mine.begin());
    }
    if (!polling) open_poll();
    const std::optional<Status> all = communicator_.close_poll(mine.empty());
    polling = !all;
    if (!all) continue;
    if (all->unfinished == 0) break;
    reporter_.progress(name, 1 - (to_do - all->work_done) / total);
    if (all->stop_asked == 0 && all->checkpoint_due == 0) continue;
    if (store_) keep(collect(job, mine, start.sum));
    if (all->stop_asked > 0) stop();
    save();
  }
  JobState end = collect(job, mine, start.sum);
  reporter_.progress(name, 1);
  keep(end);
  return std::move(end.sum);
}

void Scheduler::run_tasks(const std::string& name, Index count, const std::function<void(Index)>& task) {
  EvenJob tasks(count, 0, [&](Interval rest, double* /*sums*/) {
    task(rest.begin);
    return rest.begin + 1;
  });
  if (count > 0) run(name, tasks);
}

JobState Scheduler::collect(const Job& job, const std::vector<Interval>& mine, const std::vector<double>& earlier) {
  JobState state{{}, job.sum()};
  const Region region("reduce");
  communicator_.sum_to_root(state.sum.data(), length(state.sum));
  state.remaining = communicator_.concatenate(mine);
  if (!communicator_.is_root()) return {};
  if (!earlier.empty() && earlier.size() != state.sum.size()) {
    throw std::runtime_error("the checkpoint does not fit this job; delete it and run again");
  }
  add_multiple(1, earlier.data(), state.sum.data(), length(earlier));
  return state;
}

bool Scheduler::save() {
  const Region region("checkpoint");
  const bool saved = store_ && communicator_.is_root() && !checkpoint_.empty() && store_->save(checkpoint_);
  since_checkpoint_ = {};
  return saved;
}

void Scheduler::stop() {
  throw std::runtime_error(save() ? "stopped by a signal; run the same input again to resume from the checkpoint"
                                  : "stopped by a signal, with no new checkpoint");
}

void Scheduler::stop_if_asked() {
  Status status;
  status.stop_asked = stop_was_asked();
  if (communicator_.poll(status).stop_asked > 0) stop();
}

}  // namespace modal::detail
