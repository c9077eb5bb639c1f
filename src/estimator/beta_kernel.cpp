#include "estimator/beta_kernel.hpp"

#include "core/timers.hpp"
#include "harmonics/filtered_maps.hpp"
#include "numerics/triple_sums.hpp"
#include "projection/common/kernel_steps.hpp"

namespace modal::detail {
namespace {

/// means(point, pair) = the sum over the skies of the pair's product. `maps` has `functions` columns for each sky.
void sum_pairs(const Worker& worker, const ConstFloats& maps, Index functions, const Borrowed<FunctionPair>& pairs,
               const Floats& sums) {
  constexpr Index skies_at_once = 4;
  const Index skies = columns_of(maps) / functions;
  for (Index first = 0; first < skies; first += skies_at_once) {
    const Index last = std::min(first + skies_at_once, skies);
    worker.for_each_run(
        "Modal::Beta::mean_pairs", rows_of(sums), columns_of(sums), KOKKOS_LAMBDA(Interval points, Index pair) {
          const float* left[skies_at_once];
          const float* right[skies_at_once];
          float weights[skies_at_once];
          for (Index n = 0; n < skies_at_once; ++n) {
            const Index sky = first + n < last ? first + n : first;
            left[n] = &maps(0, sky * functions + pairs(pair).first);
            right[n] = &maps(0, sky * functions + pairs(pair).second);
            weights[n] = first + n < last ? 1 : 0;
          }
          float* out = &sums(0, pair);
          MODAL_SIMD
          for (Index point = points.begin; point < points.end; ++point) {
            float sum = 0;
            for (Index n = 0; n < skies_at_once; ++n) sum += weights[n] * left[n][point] * right[n][point];
            out[point] = first > 0 ? out[point] + sum : sum;
          }
        });
  }
}

/// sums(n, sky) += factor times the three terms of mode n in t(pair; function, sky, part), of all parts.
void add_three_terms(const Worker& worker, const ConstFloats& t, Index parts, const ThreeTerms& terms, double factor,
                     const Block& sums) {
  const Index pairs = rows_of(t);
  const Index skies = columns_of(sums);
  const ConstFloats by_sky(t.data(), t.size() / (skies * parts), skies * parts);
  worker.for_each(
      "Modal::Beta::terms", rows_of(sums), skies, KOKKOS_LAMBDA(Index n, Index sky) {
        double sum = 0;
        for (Index column = sky; column < skies * parts; column += skies) {
          for (Index term = 0; term < 3; ++term) sum += by_sky(terms.offset(term, n, pairs), column);
        }
        sums(n, sky) += factor * sum;
      });
}

/// sum += the columns of `parts` in their order, which are then cleared.
void add_columns(const Block& parts, const Block& sum) {
  const Index count = columns_of(parts);
  Worker().for_each(
      "Modal::Beta::add_rings", rows_of(parts), 1, KOKKOS_LAMBDA(Index n, Index) {
        for (Index ring = 0; ring < count; ++ring) {
          sum(n, 0) += parts(n, ring);
          parts(n, ring) = 0;
        }
      });
}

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
        maps_of_rings_(std::make_shared<RingGrid>(ring_pairs(filters.order().lmax)),
                       {filters_.layout, filters.order().lmax, 0, functions_, skies_.count, point_bytes(),
                        own_bytes(filters.order().lmax, parallelism)},
                       parallelism),
        executor_(maps_of_rings_.executor()),
        run_points_(executor_.uses_teams() ? 1024 : widest_map()),
        multipoles_(uninitialised<float>("Modal::Beta::multipoles", 2 * filters.fields() * filters.order().count(),
                                         std::min(FilteredMaps::batch, skies_.count))),
        maps_("Modal::Beta::maps", widest_map() * functions_ * held_skies(), executor_),
        pairs_("Modal::Beta::pairs", run_points_ * pair_count(), executor_),
        t_("Modal::Beta::T", pair_count() * functions_ * held_skies() * maps_of_rings_.longest_run(), executor_),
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
    for (Index first = 0; first < skies_.count; first += FilteredMaps::batch) {
      const Index count = std::min(FilteredMaps::batch, skies_.count - first);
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
    return result;
  }

 private:
  Index sum_size() const { return (skies_.simulations > 0 ? 2 : 1) * skies_.count * length(modes_); }
  Index pair_count() const { return rows_of(expansion_.pairs()); }
  Index lane_stride() const { return round_up(triple_sums_.lane_values(), TripleSums<float>::granule); }
  Index widest_map() const { return maps_of_rings_.widest_run(); }

  /// The linear term needs the maps of all skies on a ring at once.
  Index held_skies() const { return skies_.simulations > 0 ? skies_.count : 1; }

  /// With as much again for T.
  double point_bytes() const {
    return sizeof(float) * static_cast<double>(2 * functions_ * held_skies() + pair_count());
  }

  double own_bytes(Index lmax, const Parallelism& parallelism) const {
    const Index workers = Executor(parallelism).workers();
    const Index each_worker = (7 * lmax + pair_count()) * functions_ * held_skies();
    const Index multipoles =
        2 * filters_.layout.fields * filters_.layout.multipoles * std::min(FilteredMaps::batch, skies_.count);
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
    const Floats all = maps_.block(worker, run.stride(), functions_ * held_skies());
    const Interval points{0, run.rows()};
    for (Index sky = 0; sky < skies_.count; ++sky) {
      const Floats maps = columns_of(all, shifted({0, functions_}, sky % held_skies() * functions_));
      maps_of_rings_.make_maps(worker, block, run, sky, maps);
      add_cubic_term(worker, run, rows_of(maps, points), weight, columns_of(sums, {sky, sky + 1}));
    }
    if (skies_.simulations == 0) return;
    const Interval simulations{(skies_.count - skies_.simulations) * functions_, columns_of(all)};
    add_pair_terms(worker, run, block_of(all, points, simulations), rows_of(all, points),
                   weight / static_cast<double>(skies_.simulations),
                   columns_of(sums, {skies_.count, 2 * skies_.count}));
  }

  /// The pairs of the maps in `paired`, summed over their skies, against the maps of each sky. Each pair of rings has a
  /// product of its own, which keeps the rounding of floats small.
  void add_pair_terms(const Worker& worker, const RingRun& run, const ConstFloats& paired, const ConstFloats& maps,
                      double factor, const Block& sums) const {
    const Index parts = run.rings.size();
    const Floats t = t_.block(worker, pair_count(), columns_of(maps) * parts);
    for (Index first = 0; first < rows_of(maps); first += run_points_) {
      const Interval some{first, std::min(first + run_points_, rows_of(maps))};
      const Floats pairs = pairs_.block(worker, some.size(), pair_count());
      sum_pairs(worker, rows_of(paired, some), functions_, expansion_.pairs(), pairs);
      const Index points = some.size() / parts;
      worker.batched_gemm<float>(Op::transposed, Op::plain, parts, {rows_of(pairs, {0, points}), points},
                                 {rows_of(maps, {first, first + points}), points}, first > 0 ? 1 : 0,
                                 {columns_of(t, {0, columns_of(maps)}), pair_count() * columns_of(maps)});
    }
    add_three_terms(worker, t, parts, expansion_.three_terms(), factor, sums);
  }

  void add_cubic_term(const Worker& worker, const RingRun& run, const ConstFloats& maps, double weight,
                      const Block& sums) const {
    if (!worker.is_team()) return add_pair_terms(worker, run, maps, maps, weight / 3, sums);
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
  std::vector<double> norms_;  ///< that the filters were divided by
  FilterViews filters_;
  PairViews expansion_;
  TripleSums<float> triple_sums_;
  FilteredMaps maps_of_rings_;
  Executor executor_;
  Index run_points_;  ///< in one product over the points
  std::vector<double> work_{0};
  Index loaded_ = -1;  ///< the first of the skies in `multipoles_`

  MatrixOf<float> multipoles_;  ///< (part + 2 multipole, sky of a batch)
  ScratchOf<float> maps_;       ///< (point of a ring pair, i + functions * sky)
  ScratchOf<float> pairs_;      ///< (point, ij): products of two maps
  ScratchOf<float> t_;          ///< (ij, k + functions * sky): those times a third, summed over the points
  ScratchOf<float> lanes_;      ///< the partial sums of the vector kernel
  Matrix ring_sums_;            ///< (entry of the sum, ring)
  Matrix sum_;
};

}  // namespace

std::unique_ptr<Job> beta_job(Filters filters, const std::vector<Mode>& modes, SkySet skies,
                              const Parallelism& parallelism) {
  return std::make_unique<BetaJob>(std::move(filters), modes, std::move(skies), parallelism);
}

}  // namespace modal::detail
