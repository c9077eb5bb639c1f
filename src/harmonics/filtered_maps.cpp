#include "harmonics/filtered_maps.hpp"

#include "core/machine.hpp"
#include "core/refuse.hpp"

namespace modal::detail {
namespace {

/// The rings of one product. Where its sum over l starts depends on the group alone, and so not on the blocks.
constexpr Index group_rings = 64;

Index affordable_rings(double bytes_per_ring, const Parallelism& parallelism, double other_bytes) {
  const double room = (buffer_bytes(parallelism) - other_bytes) / bytes_per_ring;
  if (room < 1) {
    refuse("parallel.memory_gb is {:g}, but the maps of one ring need {}", buffer_bytes(parallelism) / 1e9,
           format_bytes(other_bytes + bytes_per_ring));
  }
  Index rings = (Executor::takes_teams(parallelism) ? 2 : 16) * group_rings;
  while (static_cast<double>(rings) > room) rings /= 2;
  return rings;
}

/// Every second column from `first` on: the multipoles of one parity.
Floats alternate_columns(const Floats& matrix, Index first) {
  const auto stride = static_cast<Index>(matrix.stride(1));
  return block_at(matrix.data() + first * stride, rows_of(matrix), (columns_of(matrix) - first + 1) / 2, 2 * stride);
}

void clear(const Worker& worker, const Floats& block) {
  worker.for_each(
      "Modal::Harmonics::clear", rows_of(block), columns_of(block),
      KOKKOS_LAMBDA(Index i, Index j) { block(i, j) = 0; });
}

}  // namespace

FilterViews::FilterViews(const Filters& filters)
    : layout{filters.fields(), filters.functions(), round_up(filters.functions(), filter_lanes),
             filters.order().count()} {
  const Index multipoles = filters.order().lmax + 1;
  const Index columns = layout.fields * layout.padded;
  std::vector<float> padded(multipoles * columns);
  for (Index l = 0; l < multipoles; ++l) {
    for (Index f = 0; f < layout.fields; ++f) {
      for (Index i = 0; i < layout.functions; ++i)
        padded[l * columns + f * layout.padded + i] = static_cast<float>(filters.values(f, i, l));
    }
  }
  values = upload_table("Modal::Harmonics::filters", padded.data(), multipoles, columns);
}

FilteredMaps::FilteredMaps(FilterLayout layout, Index lmax, Index skies, const Parallelism& parallelism,
                           double other_bytes)
    : layout_(layout),
      lmax_(lmax),
      rings_(ring_pairs(lmax)),
      executor_(parallelism),
      block_rings_(affordable_rings(WaveStore::bytes_per_ring(layout, lmax, skies), parallelism, other_bytes)),
      to_points_(rings_, RingTransforms::to_points),
      to_waves_(rings_, RingTransforms::to_waves),
      ring_views_(upload("Modal::Harmonics::rings", rings_)),
      legendre_("Modal::Harmonics::legendre", group_rings * (lmax + 1), executor_),
      coefficients_("Modal::Harmonics::coefficients", std::min(batch, skies) * layout.rows_of_sky() * (lmax + 1),
                    executor_),
      series_("Modal::Harmonics::series", map_stride(rings_.back()) * layout.fields * layout.functions, executor_),
      waves_(layout, lmax, skies, std::min(block_rings_, length(rings_))) {
  Recurrences recurrences(lmax);
  starts_ = std::move(recurrences.starts);
  steps_ = upload("Modal::Harmonics::steps", recurrences.steps);
  scales_ = upload("Modal::Harmonics::scales", recurrences.scales);
}

Interval FilteredMaps::first_block(Interval wanted) const {
  return {wanted.begin, std::min(wanted.end, (wanted.begin / block_rings_ + 1) * block_rings_)};
}

Order FilteredMaps::order(Index m) const {
  const Index first = MultipoleOrder{lmax_}(m, m);
  const Index count = lmax_ + 1 - m;
  return {m, count, starts_[m], Borrowed<double>(steps_.data() + first, count),
          Borrowed<float>(scales_.data() + first, count)};
}

std::vector<FilteredMaps::RingGroup> FilteredMaps::groups_in(Interval block, Index m) const {
  std::vector<RingGroup> groups;
  for (Index first = block.begin / group_rings * group_rings; first < block.end; first += group_rings) {
    const Interval some{std::max(first, block.begin), std::min(first + group_rings, block.end)};
    const RingPair& widest = rings_[std::min(first + group_rings, length(rings_)) - 1];
    if (rings_[some.end - 1].highest_m >= m) groups.push_back({some, first_multipole(widest, m) - m});
  }
  return groups;
}

Floats FilteredMaps::legendre_of(const Worker& worker, const Order& order, const RingGroup& group) const {
  const Floats padded = legendre_.block(worker, round_up(group.rings.size(), ring_lanes), order.count);
  tabulate_legendre(worker, order, borrow(ring_views_), group.rings, group.first, padded);
  return rows_of(padded, {0, group.rings.size()});
}

void FilteredMaps::sum_over_multipoles(Interval block, const FilterViews& filters, const ConstFloats& skies,
                                       Index first_sky) const {
  const Interval own_skies{first_sky, first_sky + columns_of(skies)};
  const auto sum_order = [&](const Worker& worker, Index m) {
    const Order own = order(m);
    const Floats coefficients = coefficients_.block(worker, own_skies.size() * layout_.rows_of_sky(), own.count);
    filter_multipoles(worker, own, layout_, whole(filters.values),
                      rows_of(skies, {2 * MultipoleOrder{lmax_}(m, m), rows_of(skies)}), coefficients);
    for (const RingGroup& group : groups_in(block, m)) {
      const Floats legendre = legendre_of(worker, own, group);
      for (const Index parity : {0, 1}) {
        const Floats waves = waves_.of_order(m, parity, shifted(group.rings, -block.begin), own_skies);
        if (const Index first = group.first + parity; first < own.count) {
          worker.gemm(Op::plain, Op::transposed, alternate_columns(coefficients, first),
                      alternate_columns(legendre, first), 0.0, waves);
        } else {
          clear(worker, waves);
        }
      }
    }
  };
  executor_.run("Modal::Harmonics::sum_over_multipoles", rings_[block.end - 1].highest_m + 1, sum_order);
  Kokkos::fence();
}

void FilteredMaps::sum_over_rings(Interval block, const FilterViews& filters, const Floats& sky) const {
  const auto sum_order = [&](const Worker& worker, Index m) {
    const Order own = order(m);
    const Floats coefficients = coefficients_.block(worker, layout_.rows_of_sky(), own.count);
    clear(worker, coefficients);
    for (const RingGroup& group : groups_in(block, m)) {
      const Floats legendre = legendre_of(worker, own, group);
      for (Index first = group.first; first < std::min(group.first + 2, own.count); ++first) {
        const Floats waves = waves_.of_order(m, first - group.first, shifted(group.rings, -block.begin), {0, 1});
        worker.gemm(Op::plain, Op::plain, waves, alternate_columns(legendre, first), 1.0,
                    alternate_columns(coefficients, first));
      }
    }
    collect_multipoles(worker, own, layout_, whole(filters.values), coefficients,
                       rows_of(sky, {2 * MultipoleOrder{lmax_}(m, m), rows_of(sky)}));
  };
  executor_.run("Modal::Harmonics::sum_over_rings", rings_[block.end - 1].highest_m + 1, sum_order);
  Kokkos::fence();
}

void FilteredMaps::make_maps(const Worker& worker, Interval block, Index ring, Index sky, const Floats& maps) const {
  const RingPair& own = rings_[ring];
  const Floats series = series_.block(worker, map_stride(own), columns_of(maps));
  waves_to_series(worker, layout_, own, waves_.of_ring(ring - block.begin, sky, own.highest_m), series);
  worker.on_host(series, maps, [&](float* from, float* to) { to_points_(own.points, from, to); });
}

void FilteredMaps::make_waves(const Worker& worker, Interval block, Index ring, const Floats& maps) const {
  const RingPair& own = rings_[ring];
  const Floats series = series_.block(worker, map_stride(own), columns_of(maps));
  worker.on_host(maps, series, [&](float* from, float* to) { to_waves_(own.points, from, to); });
  series_to_waves(worker, layout_, own, series, waves_.of_ring(ring - block.begin, 0, rings_[block.end - 1].highest_m));
}

}  // namespace modal::detail
