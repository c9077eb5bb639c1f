#include "estimator/beta/beta_kernel.hpp"

#include <exception>
#include <mutex>

#include "core/timers.hpp"
#include "estimator/beta/beta_steps.hpp"
#include "harmonics/filtered_maps.hpp"
#include "numerics/pair_products.hpp"
#include "numerics/triple_sums.hpp"

namespace modal::detail {
namespace {

PairProducts pair_products_of(const std::vector<Mode>& modes, Index functions) {
  std::vector<std::pair<int, int>> pairs;
  for (const auto& [first, second] : expand_in_pairs(modes).pairs) pairs.emplace_back(first, second);
  return {pairs, functions};
}

/// An exception must not leave a team, whose other members would wait for ever.
class FirstFailure {
 public:
  template <class Action>
  void guard(const Action& action) const {
    try {
      action();
    } catch (...) {
      const std::lock_guard<std::mutex> lock(mutex_);
      if (!failure_) failure_ = std::current_exception();
    }
  }

  void rethrow() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  mutable std::mutex mutex_;
  mutable std::exception_ptr failure_;
};

class BetaJob final : public Job {
 public:
  BetaJob(Filters filters, const std::vector<Mode>& modes, SkySet skies, const Parallelism& parallelism)
      : modes_(modes),
        skies_(std::move(skies)),
        functions_(filters.count()),
        norms_(normalise(filters)),
        filters_(filters),
        expansion_(expand_in_pairs(modes)),
        triple_sums_(modes),
        pair_products_(pair_products_of(modes, functions_)),
        plan_(skies_.triples),
        maps_of_rings_(std::make_shared<RingGrid>(ring_pairs(filters.order().lmax)),
                       {filters_.layout, filters.order().lmax, 0, functions_, skies_.total(), point_bytes(),
                        own_bytes(filters.order().lmax, parallelism)},
                       parallelism),
        executor_(maps_of_rings_.executor()),
        multipoles_(uninitialised<float>("Modal::Beta::multipoles", 2 * filters.fields() * filters.order().count(),
                                         std::min(FilteredMaps::batch, skies_.total()))),
        maps_("Modal::Beta::maps", widest_map() * functions_ * (held_skies() + 1), executor_),
        pairs_("Modal::Beta::pairs",
               has_linear_term() || !executor_.uses_teams() ? widest_map() * (pair_count() + functions_) : 0,
               executor_),
        orders_("Modal::Beta::orders",
                has_linear_term() ? round_up(2 * widest_map() / 3 + 2 * maps_of_rings_.longest_run(), 16) *
                                        (pair_count() + functions_ * skies_.measured())
                                  : 0,
                executor_),
        t_("Modal::Beta::T",
           pair_count() * functions_ * (has_linear_term() ? skies_.measured() : 1) * maps_of_rings_.longest_run(),
           executor_),
        lanes_("Modal::Beta::lanes", lane_stride() * executor_.team_size(), executor_),
        ring_sums_("Modal::Beta::ring_sums", sum_size(), 2 * executor_.workers() + 14),
        sum_("Modal::Beta::sum", sum_size(), 1) {
    for (const RingPair& ring : maps_of_rings_.rings())
      work_.push_back(work_.back() + static_cast<double>(ring.highest_m + 1));
  }

  Index units() const override { return length(work_) - 1; }

  double work_before(Index unit) const override { return work_[unit]; }

  Index advance(Interval units) override {
    const Interval block = maps_of_rings_.first_block(units);
    for (Index first = 0; first < skies_.total(); first += FilteredMaps::batch) {
      const Index count = std::min(FilteredMaps::batch, skies_.total() - first);
      if (std::exchange(loaded_, first) != first) load(first, count);
      const Region region("legendre");
      maps_of_rings_.sum_over_multipoles(block, filters_, columns_of(multipoles_, {0, count}), first);
    }
    const Region region("rings");
    // Each run has its own sums, so the order in which workers take them has no effect on the result.
    const std::vector<RingRun> runs = maps_of_rings_.runs_in(block);
    for (Index first = 0; first < length(runs); first += columns_of(ring_sums_)) {
      const Index count = std::min(columns_of(ring_sums_), length(runs) - first);
      executor_.run("Modal::Beta::rings", count, [&](const Worker& worker, Index slot) {
        sum_run(worker, block, runs[first + slot],
                Block(ring_sums_.data() + slot * ring_sums_.stride(1), length(modes_), sum_size() / length(modes_)));
      });
      failure_.rethrow();
      add_columns(columns_of(ring_sums_, {0, count}), whole(sum_));
      Kokkos::fence();
    }
    return block.end;
  }

  std::vector<double> sum() const override {
    std::vector<double> result(sum_size());
    download(sum_, result.data());
    for (Index n = 0; n < sum_size(); ++n) {
      for (const int function : modes_[n % length(modes_)]) result[n] *= norms_[function];
    }
    const Index of_terms = term_columns() * length(modes_);
    for (Index n = 0; n < length(plan_.cubes()); ++n) {
      const Cube& cube = plan_.cubes()[n];
      if (is_cubic_term(cube))
        std::copy_n(&result[(skies_.data + cube.skies[0]) * length(modes_)], modes_.size(),
                    &result[of_terms + n * length(modes_)]);
    }
    const std::vector<double> triples = plan_.triples_from(result.data() + of_terms, length(modes_));
    result.resize(of_terms);
    result.insert(result.end(), triples.begin(), triples.end());
    return result;
  }

 private:
  bool has_linear_term() const { return skies_.simulations > 0; }
  Index term_columns() const { return (has_linear_term() ? 2 : 1) * skies_.measured(); }
  Index sum_size() const { return (term_columns() + length(plan_.cubes())) * length(modes_); }
  Index pair_count() const { return rows_of(expansion_.pairs()); }
  Index lane_stride() const { return round_up(triple_sums_.lane_values(), TripleSums<float>::granule); }
  Index widest_map() const { return maps_of_rings_.widest_run(); }

  /// The sums of pairs and the cubes need the maps of all skies but the data on a ring at once.
  Index held_skies() const { return skies_.total() - skies_.data; }

  /// Whether a cube is the cubic term of a simulation, which is summed anyway.
  bool is_cubic_term(const Cube& cube) const {
    return cube.signs[1] == 0 && skies_.data + cube.skies[0] < skies_.measured();
  }

  /// Returns the bytes that each point takes for the maps and their pairs, and as much again for their orders and T.
  double point_bytes() const {
    return sizeof(float) *
           static_cast<double>(functions_ * (held_skies() + 1 + (has_linear_term() ? skies_.measured() : 0)) +
                               2 * pair_count());
  }

  double own_bytes(Index lmax, const Parallelism& parallelism) const {
    const Index workers = Executor(parallelism).workers();
    const Index each_worker =
        (7 * lmax * (held_skies() + 1) + (4 * lmax + pair_count()) * (has_linear_term() ? skies_.measured() : 0)) *
            functions_ +
        11 * lmax * pair_count();
    const Index multipoles =
        2 * filters_.layout.fields * filters_.layout.multipoles * std::min(FilteredMaps::batch, skies_.total());
    return sizeof(float) * static_cast<double>(workers * each_worker + multipoles + (4 * workers + 30) * sum_size());
  }

  void load(Index first, Index count) {
    const Region region("load");
    const auto host = Kokkos::create_mirror_view(multipoles_);
    for_each_on_host("Modal::Beta::load", count,
                     [&](Index n) { skies_.load(first + n, reinterpret_cast<std::complex<float>*>(&host(0, n))); });
    Kokkos::deep_copy(multipoles_, host);
  }

  void sum_run(const Worker& worker, Interval block, const RingRun& run, const Block& sums) const {
    const double weight = maps_of_rings_.rings().back().weight;
    // The place after the held skies takes each map of the data, and then each cube.
    const Floats held = maps_.block(worker, run.stride(), functions_ * (held_skies() + 1));
    const auto of_sky = [&](const Floats& all, Index n) { return columns_of(all, scaled({n, n + 1}, functions_)); };
    const Floats spare = of_sky(held, held_skies());
    const Floats orders =
        orders_.block(worker, has_linear_term() ? round_up(order_rows(run) * run.rings.size(), 16) : 0,
                      pair_count() + functions_ * skies_.measured());
    const Floats of_pairs = columns_of(orders, {0, pair_count()});
    const Floats of_skies = columns_of(orders, {pair_count(), columns_of(orders)});
    const auto add_beta = [&](const Floats& maps, Index column) {
      add_cubic_term(worker, run, rows_of(maps, {0, run.rows()}), weight, columns_of(sums, {column, column + 1}));
    };
    for (Index sky = 0; sky < skies_.total(); ++sky) {
      const Floats maps = sky < skies_.data ? spare : of_sky(held, sky - skies_.data);
      const Floats series = maps_of_rings_.make_series(worker, block, run, sky);
      if (has_linear_term() && sky < skies_.measured()) take_orders(worker, run, series, false, of_sky(of_skies, sky));
      maps_of_rings_.grid().transform(worker, run, series, maps);
      if (sky < skies_.measured()) add_beta(maps, sky);
    }
    for (Index n = 0; n < length(plan_.cubes()); ++n) {
      const Cube& cube = plan_.cubes()[n];
      if (is_cubic_term(cube)) continue;
      const bool is_one_sky = cube.signs[1] == 0;
      if (!is_one_sky) sum_skies(worker, held, cube, rows_of(spare, {0, run.rows()}));
      add_beta(is_one_sky ? of_sky(held, cube.skies[0]) : spare, term_columns() + n);
    }
    if (!has_linear_term()) return;
    if (!skies_.pairs.load) sum_pairs_by_order(worker, run, held, of_pairs);
    if (skies_.pairs.load || skies_.pairs.save) exchange_pairs(worker, run, of_pairs);
    contract(worker, run, order_rows(run), of_pairs, of_skies, weight / static_cast<double>(skies_.simulations),
             columns_of(sums, {skies_.measured(), 2 * skies_.measured()}));
  }

  /// A map has no m above the ring's highest, so the linear term needs no higher one of the pairs. That is a sum over
  /// two thirds as many values as there are points, or fewer.
  void sum_pairs_by_order(const Worker& worker, const RingRun& run, const Floats& maps, const Floats& orders) const {
    const Floats room = pairs_.block(worker, run.stride(), pair_count() + functions_);
    const Floats pairs = columns_of(room, {0, pair_count()});
    if (worker.is_team()) {
      worker.for_each_item(worker.members(), [&](Index member) {
        const Interval some = scaled(part_of({0, run.rows() / 16}, member, worker.members()), 16);
        pair_products_(maps.data() + some.begin, skies_.simulations, skies_.twins, some.size(), run.stride(),
                       pairs.data() + some.begin);
      });
    } else {
      sum_pairs(worker, columns_of(maps, {0, functions_ * (skies_.simulations + skies_.twins)}), functions_,
                skies_.simulations, expansion_.pairs(), rows_of(pairs, {0, run.rows()}));
    }
    for (Index first = 0; first < pair_count(); first += functions_) {
      const Interval some{first, std::min(first + functions_, pair_count())};
      const Floats series = columns_of(room, {pair_count(), pair_count() + some.size()});
      maps_of_rings_.grid().transform(worker, run, columns_of(pairs, some), series);
      take_orders(worker, run, series, true, columns_of(orders, some));
    }
  }

  /// Loads them, or saves them. Each ring keeps its own range of orders, which lies in the middle of the run's.
  void exchange_pairs(const Worker& worker, const RingRun& run, const Floats& orders) const {
    const PairKeeper& keeper = skies_.pairs;
    const bool loads = static_cast<bool>(keeper.load);
    worker.on_host(orders, !loads, loads, run.rings.size(), [&](Index n, float* values) {
      const Index ring = run.rings.begin + n;
      const Index width = 2 * maps_of_rings_.rings()[ring].highest_m + 1;
      WhitenedSky sums(width * pair_count());
      if (loads) failure_.guard([&] { keeper.load(ring, sums); });
      for (Index pair = 0; pair < pair_count(); ++pair) {
        float* ring_orders = values + pair * orders.stride(1) + n * order_rows(run);
        auto* own = reinterpret_cast<std::complex<float>*>(ring_orders + order_rows(run) / 2 - width);
        if (loads) std::fill_n(ring_orders, order_rows(run), 0);
        std::copy_n(loads ? &sums[pair * width] : own, width, loads ? own : &sums[pair * width]);
      }
      if (!loads) failure_.guard([&] { keeper.save(ring, sums); });
    });
  }

  /// The pairs against the maps of each sky, over these rows of each pair of rings. Each has a product of its own,
  /// which keeps the rounding of floats small.
  void contract(const Worker& worker, const RingRun& run, Index rows, const ConstFloats& pairs, const ConstFloats& maps,
                double factor, const Block& sums) const {
    const Index parts = run.rings.size();
    const Floats t = t_.block(worker, pair_count(), columns_of(maps) * parts);
    worker.batched_gemm<float>(Op::transposed, Op::plain, parts, {rows_of(pairs, {0, rows}), rows},
                               {rows_of(maps, {0, rows}), rows}, 0,
                               {columns_of(t, {0, columns_of(maps)}), pair_count() * columns_of(maps)});
    add_three_terms(worker, t, parts, expansion_.three_terms(), factor, sums);
  }

  void add_cubic_term(const Worker& worker, const RingRun& run, const ConstFloats& maps, double weight,
                      const Block& sums) const {
    if (!worker.is_team()) {
      const Floats pairs = pairs_.block(worker, run.rows(), pair_count());
      sum_pairs(worker, maps, functions_, 1, expansion_.pairs(), pairs);
      return contract(worker, run, 2 * run.points, pairs, maps, weight / 3, sums);
    }
    constexpr Index granule = TripleSums<float>::granule;
    const Index parts = std::min(worker.members(), rows_of(maps) / granule);
    const Floats lanes = lanes_.block(worker, lane_stride(), parts);
    worker.for_each_item(parts, [&](Index part) {
      const Interval points = scaled(part_of({0, rows_of(maps) / granule}, part, parts), granule);
      triple_sums_.add(&maps(points.begin, 0), maps.stride(1), points.size(), &lanes(0, part), true);
    });
    worker.for_each_item(1, [&](Index) {
      for (Index part = 0; part < parts; ++part) triple_sums_.reduce(&lanes(0, part), weight, sums.data());
    });
  }

  std::vector<Mode> modes_;
  SkySet skies_;
  Index functions_;            ///< of all fields
  std::vector<double> norms_;  ///< what the filters were divided by
  FilterViews filters_;
  PairViews expansion_;
  TripleSums<float> triple_sums_;
  PairProducts pair_products_;
  CubePlan plan_;
  FilteredMaps maps_of_rings_;
  Executor executor_;
  std::vector<double> work_{0};
  FirstFailure failure_;
  Index loaded_ = -1;  ///< the first of the skies in `multipoles_`

  MatrixOf<float> multipoles_;  ///< (part + 2 multipole, sky of a batch)
  ScratchOf<float> maps_;       ///< (point of a ring pair, i + functions * sky)
  ScratchOf<float> pairs_;      ///< (point, ij): products of two maps
  ScratchOf<float> orders_;     ///< (range of orders of a pair of rings; ij, and then k + functions * sky)
  ScratchOf<float> t_;          ///< (ij, k + functions * sky): those times a third, summed over the points
  ScratchOf<float> lanes_;      ///< the partial sums of the vector kernel
  Matrix ring_sums_;            ///< (entry of the sum, ring)
  Matrix sum_;
};

}  // namespace

std::vector<Index> pair_sum_sizes(Index lmax, const std::vector<Mode>& modes) {
  const Index pairs = length(expand_in_pairs(modes).pairs);
  std::vector<Index> sizes;
  for (const RingPair& ring : ring_pairs(lmax)) sizes.push_back(pairs * (2 * ring.highest_m + 1));
  return sizes;
}

std::unique_ptr<Job> beta_job(Filters filters, const std::vector<Mode>& modes, SkySet skies,
                              const Parallelism& parallelism) {
  return std::make_unique<BetaJob>(std::move(filters), modes, std::move(skies), parallelism);
}

}  // namespace modal::detail
