#include "harmonics/filtered_maps.hpp"

#include "core/machine.hpp"
#include "core/refuse.hpp"
#include "harmonics/ring_steps.hpp"

namespace modal::detail {
namespace {

/// The rings of a team's product. Where its sum over l starts depends on the group alone, and so not on the blocks.
constexpr Index team_rings = 64;

/// A device's orders and runs may each take this fraction of the bound on memory.
constexpr double device_fraction = 0.125;

/// Each block forms the skies' coefficients anew, which is worth less memory at a low lmax.
Index affordable_rings(const TransformShape& shape, const Parallelism& parallelism) {
  const double each = WaveStore::bytes_per_ring(shape.layout, shape.lmax, shape.spin, shape.skies);
  const bool takes_teams = Executor::takes_teams(parallelism);
  const double room = buffer_bytes(parallelism) * (takes_teams ? 1 : 1 - 2 * device_fraction) - shape.other_bytes;
  if (room < each) {
    refuse("parallel.memory_gb is {:g}, but the maps of one ring need {}", buffer_bytes(parallelism) / 1e9,
           format_bytes(buffer_bytes(parallelism) - room + each));
  }
  const double of_skies = 8.0 * static_cast<double>(shape.skies * shape.layout.fields * shape.layout.multipoles);
  const double paying =
      takes_teams ? std::max(1e8, std::max(4.0, static_cast<double>(shape.lmax) / 75) * of_skies) : room;
  Index rings = takes_teams ? 512 : 1024;
  while (static_cast<double>(rings) * each > std::min(room, std::max(paying, 16 * each))) rings /= 2;
  return rings;
}

Index within_device_fraction(double bytes_each, Index most, const Parallelism& parallelism) {
  if (Executor::takes_teams(parallelism)) return 1;
  return std::clamp<Index>(std::llround(device_fraction * buffer_bytes(parallelism) / bytes_each), 1, most);
}

template <class Size>
Index largest_among(const std::vector<RingRun>& runs, const Size& size) {
  Index largest = 0;
  for (const RingRun& run : runs) largest = std::max(largest, size(run));
  return largest;
}

/// For each of some m, every second of its `count` columns from `first` on: the multipoles of one parity.
BatchOf<float> alternate_columns(const Floats& matrix, Index first, Index count, Index columns_of_order) {
  const auto stride = static_cast<Index>(matrix.stride(1));
  return {block_at(matrix.data() + first * stride, rows_of(matrix), (count + 1) / 2, 2 * stride),
          columns_of_order * stride};
}

BatchOf<const float> constant(const BatchOf<float>& batch) { return {batch.first, batch.step}; }

void clear(const Worker& worker, const Floats& block) {
  worker.for_each(
      "Modal::Harmonics::clear", rows_of(block), columns_of(block),
      KOKKOS_LAMBDA(Index i, Index j) { block(i, j) = 0; });
}

}  // namespace

FilterViews::FilterViews(const Filters& filters)
    : layout{filters.fields(), filters.functions(),
             filters.functions() == 1 ? 1 : round_up(filters.functions(), filter_lanes), filters.order().count()} {
  const Index multipoles = filters.order().lmax + 1;
  const Kokkos::View<float***, Space> table("Modal::Harmonics::filters", multipoles, layout.fields, layout.padded);
  const auto mirror = Kokkos::create_mirror_view(table);
  for (Index l = 0; l < multipoles; ++l) {
    for (Index f = 0; f < layout.fields; ++f) {
      for (Index i = 0; i < layout.functions; ++i) mirror(l, f, i) = static_cast<float>(filters.values(f, i, l));
    }
  }
  Kokkos::deep_copy(table, mirror);
  values = table;
}

FilteredMaps::FilteredMaps(std::shared_ptr<const RingGrid> grid, const TransformShape& shape,
                           const Parallelism& parallelism)
    : grid_(std::move(grid)),
      shape_(shape),
      executor_(parallelism),
      block_rings_(affordable_rings(shape, parallelism)),
      group_rings_(executor_.uses_teams() ? team_rings : round_up(std::min(block_rings_, length(rings())), ring_lanes)),
      orders_at_once_(within_device_fraction(
          4.0 * static_cast<double>((tables_of(shape.spin) * group_rings_ + batch * shape.layout.rows_of_sky()) *
                                    (shape.lmax + 1)),
          64, parallelism)),
      run_rows_(within_device_fraction(
          shape.point_bytes + 4 * (1 + RingGrid::work_per_byte) * static_cast<double>(shape.maps), 1 << 18,
          parallelism)),
      widest_run_(32 + largest_among(runs_in({0, length(rings())}), [](const RingRun& run) { return run.rows(); })),
      longest_run_(largest_among(runs_in({0, length(rings())}), [](const RingRun& run) { return run.rings.size(); })),
      legendre_("Modal::Harmonics::legendre", group_rings_ * tables_of(shape.spin) * (shape.lmax + 1) * orders_at_once_,
                executor_),
      coefficients_("Modal::Harmonics::coefficients",
                    std::min(batch, shape.skies) * shape.layout.rows_of_sky() * (shape.lmax + 1) * orders_at_once_,
                    executor_),
      series_("Modal::Harmonics::series", widest_run_ * shape.maps, executor_),
      phases_("Modal::Harmonics::phases", 2 * (shape.lmax + 1) * longest_run_, executor_),
      waves_(shape.layout, shape.lmax, shape.spin, shape.skies, std::min(block_rings_, length(rings()))) {
  const Recurrences recurrences(shape.lmax, shape.spin);
  starts_ = upload("Modal::Harmonics::starts", recurrences.starts);
  steps_ = upload("Modal::Harmonics::steps", recurrences.steps);
  scales_ = upload("Modal::Harmonics::scales", recurrences.scales);
}

Interval FilteredMaps::first_block(Interval wanted) const {
  return {wanted.begin, std::min(wanted.end, (wanted.begin / block_rings_ + 1) * block_rings_)};
}

void FilteredMaps::for_orders(const char* label, Interval block,
                              const std::function<void(const Worker&, const Orders&)>& step) const {
  const Index count = rings()[block.end - 1].highest_m + 1;
  executor_.run(label, ceil_div(count, orders_at_once_), [&](const Worker& worker, Index n) {
    const Interval m{n * orders_at_once_, std::min((n + 1) * orders_at_once_, count)};
    step(worker, {m, shape_.lmax, shape_.spin, borrow(starts_), borrow(steps_), borrow(scales_)});
  });
  Kokkos::fence();
}

std::vector<FilteredMaps::RingGroup> FilteredMaps::groups_in(Interval block, Index m) const {
  const Index size = executor_.uses_teams() ? group_rings_ : block_rings_;
  std::vector<RingGroup> groups;
  for (Index first = block.begin / size * size; first < block.end; first += size) {
    const Interval some{std::max(first, block.begin), std::min(first + size, block.end)};
    const RingPair& widest = rings()[std::min(first + size, length(rings())) - 1];
    // Both parities keep a column.
    const Index latest = std::max<Index>(shape_.lmax - m - 1, 0) / 2 * 2;
    if (rings()[some.end - 1].highest_m >= m)
      groups.push_back({some, std::min(first_multipole(widest, m) - m, latest)});
  }
  return groups;
}

template <class Product>
void FilteredMaps::for_products(const Worker& worker, Interval block, const Orders& orders, Interval skies,
                                const Floats& coefficients, const Product& product) const {
  const Index tables = tables_of(shape_.spin);
  const Index pitch = orders.pitch();
  for (const RingGroup& group : groups_in(block, orders.m.begin)) {
    const Floats padded =
        legendre_.block(worker, round_up(group.rings.size(), ring_lanes), pitch * tables * orders.m.size());
    tabulate_legendre(worker, orders, grid_->views(), group.rings, group.first, padded);
    const Floats legendre = rows_of(padded, {0, group.rings.size()});
    for (Index part = 0; part < 2 * tables; ++part) {
      const Index first = group.first + part % 2;
      product(waves_.of_orders(block, orders.m.begin, part, group.rings, skies),
              alternate_columns(coefficients, first, pitch - first, pitch),
              constant(alternate_columns(legendre, part / 2 * pitch + first, pitch - first, tables * pitch)));
    }
  }
}

void FilteredMaps::sum_over_multipoles(Interval block, const FilterViews& filters, const ConstFloats& skies,
                                       Index first_sky) const {
  const Interval own_skies{first_sky, first_sky + columns_of(skies)};
  for_orders("Modal::Harmonics::sum_over_multipoles", block, [&](const Worker& worker, const Orders& orders) {
    const Floats coefficients =
        coefficients_.block(worker, own_skies.size() * shape_.layout.rows_of_sky(), orders.pitch() * orders.m.size());
    filter_multipoles(worker, orders, shape_.layout, FilterBlock(filters.values), skies, coefficients);
    for_products(
        worker, block, orders, own_skies, coefficients, [&](const auto& waves, const auto& own, const auto& harmonics) {
          if (columns_of(own.first) == 0) return clear(worker, waves.first);
          worker.batched_gemm<float>(Op::plain, Op::transposed, orders.m.size(), constant(own), harmonics, 0, waves);
        });
  });
}

void FilteredMaps::sum_over_rings(Interval block, const FilterViews& filters, const Floats& skies) const {
  for_orders("Modal::Harmonics::sum_over_rings", block, [&](const Worker& worker, const Orders& orders) {
    const Floats coefficients =
        coefficients_.block(worker, columns_of(skies) * shape_.layout.rows_of_sky(), orders.pitch() * orders.m.size());
    clear(worker, coefficients);
    for_products(worker, block, orders, {0, columns_of(skies)}, coefficients,
                 [&](const auto& waves, const auto& own, const auto& harmonics) {
                   worker.batched_gemm<float>(Op::plain, Op::plain, orders.m.size(), constant(waves), harmonics, 1,
                                              own);
                 });
    collect_multipoles(worker, orders, shape_.layout, FilterBlock(filters.values), coefficients, skies);
  });
}

ConstFloats FilteredMaps::phases_of(const Worker& worker, const RingRun& run) const {
  const auto is_turned = [](const RingPair& ring) { return ring.first_longitude != 0; };
  if (std::none_of(rings().begin() + run.rings.begin, rings().begin() + run.rings.end, is_turned)) return {};
  const Floats phases = phases_.block(worker, 2 * (run.highest_m + 1), run.rings.size());
  tabulate_phases(worker, grid_->views(), run, phases);
  return phases;
}

Floats FilteredMaps::make_series(const Worker& worker, Interval block, const RingRun& run, Index sky) const {
  Floats series = series_.block(worker, run.stride(), shape_.maps);
  waves_to_series(worker, grid_->views(), run, waves_.of_sky(block, sky), phases_of(worker, run), series);
  return series;
}

void FilteredMaps::make_maps(const Worker& worker, Interval block, const RingRun& run, Index sky,
                             const Floats& maps) const {
  grid_->transform(worker, run, make_series(worker, block, run, sky), maps);
}

void FilteredMaps::make_waves(const Worker& worker, Interval block, const RingRun& run, Index sky,
                              const Floats& maps) const {
  const Floats series = series_.block(worker, run.stride(), columns_of(maps));
  grid_->transform(worker, run, maps, series);
  series_to_waves(worker, grid_->views(), run, series, phases_of(worker, run), rings()[block.end - 1].highest_m + 1,
                  waves_.of_sky(block, sky));
}

}  // namespace modal::detail
