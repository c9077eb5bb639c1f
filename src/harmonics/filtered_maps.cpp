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

/// Every second column from `first` on.
Floats alternate_columns(const Floats& matrix, Index rows, Index first) {
  const auto stride = static_cast<Index>(matrix.stride(1));
  return block_at(matrix.data() + first * stride, rows, (columns_of(matrix) - first + 1) / 2, 2 * stride);
}

template <class Worker>
void clear(const Worker& worker, const Floats& block) {
  worker.for_each(
      "Modal::Harmonics::clear", rows_of(block), columns_of(block),
      KOKKOS_LAMBDA(Index i, Index j) { block(i, j) = 0; });
}

}  // namespace

FilterViews::FilterViews(const Filters& filters)
    : layout{filters.fields(), filters.functions(), round_up(filters.functions(), filter_lanes),
             filters.order().count()},
      values("Modal::Harmonics::filters", layout.fields * layout.padded, filters.order().lmax + 1) {
  const auto host = Kokkos::create_mirror_view(values);
  for (Index l = 0; l < columns_of(values); ++l) {
    for (Index f = 0; f < layout.fields; ++f) {
      for (Index i = 0; i < layout.functions; ++i)
        host(f * layout.padded + i, l) = static_cast<float>(filters.values(f, i, l));
    }
  }
  Kokkos::deep_copy(values, host);
}

FilteredMaps::FilteredMaps(FilterLayout layout, Index lmax, Index skies, const Parallelism& parallelism,
                           double other_bytes)
    : layout_(layout),
      lmax_(lmax),
      skies_(skies),
      rings_(ring_pairs(lmax)),
      executor_(parallelism),
      block_rings_(
          affordable_rings(static_cast<double>(batch_rows() * (lmax + 1) * ceil_div(skies, batch)) * 2 * sizeof(float),
                           parallelism, other_bytes)),
      to_points_(rings_, RingTransforms::to_points),
      to_waves_(rings_, RingTransforms::to_waves),
      ring_views_(upload("Modal::Harmonics::rings", rings_)),
      legendre_("Modal::Harmonics::legendre", group_rings * (lmax + 1), executor_),
      coefficients_("Modal::Harmonics::coefficients", batch_rows() * (lmax + 1), executor_),
      series_("Modal::Harmonics::series", map_stride(rings_.back()) * layout.fields * layout.functions, executor_),
      waves_(uninitialised<float>("Modal::Harmonics::waves", batch_rows() * 2 * (lmax + 1) + 16,
                                  std::min(block_rings_, length(rings_)) * ceil_div(skies, batch))) {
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

Floats FilteredMaps::waves_of(Index slot, Index sky, Index highest_m) const {
  const Index column = slot + std::min(block_rings_, length(rings_)) * (sky / batch);
  return block_at(waves_.data() + column * waves_.stride(1) + sky % batch * layout_.rows_of_sky(),
                  layout_.rows_of_sky(), 2 * (highest_m + 1), batch_rows());
}

template <class Worker, class Product>
void FilteredMaps::for_each_product(const Worker& worker, Interval block, Index m, Index first_sky, Index rows,
                                    const Product& product) const {
  const Order own = order(m);
  for (Index group = block.begin / group_rings * group_rings; group < block.end; group += group_rings) {
    const Interval some{std::max(group, block.begin), std::min(group + group_rings, block.end)};
    if (rings_[some.end - 1].highest_m < m) continue;
    const Index first = first_multipole(rings_[std::min(group + group_rings, length(rings_)) - 1], m) - m;
    const Floats legendre = legendre_.block(worker, round_up(some.size(), ring_lanes), own.count);
    tabulate_legendre(worker, own, borrow(ring_views_), some, first, legendre);
    for (const Index parity : {0, 1}) {
      float* waves = waves_of(some.begin - block.begin, first_sky, m).data() + (2 * m + parity) * batch_rows();
      product(alternate_columns(legendre, some.size(), first + parity),
              block_at(waves, rows, some.size(), waves_.stride(1)), first + parity);
    }
  }
}

void FilteredMaps::sum_over_multipoles(Interval block, const FilterViews& filters, const ConstFloats& skies,
                                       Index first_sky) const {
  const Index rows = columns_of(skies) * layout_.rows_of_sky();
  executor_.run("Modal::Harmonics::sum_over_multipoles", rings_[block.end - 1].highest_m + 1,
                [&](const auto& worker, Index m) {
                  const Order own = order(m);
                  const Floats coefficients = coefficients_.block(worker, rows, own.count);
                  filter_multipoles(worker, own, layout_, whole(filters.values),
                                    rows_of(skies, {2 * MultipoleOrder{lmax_}(m, m), rows_of(skies)}), coefficients);
                  for_each_product(worker, block, m, first_sky, rows,
                                   [&](const Floats& legendre, const Floats& waves, Index first) {
                                     if (columns_of(legendre) == 0) return clear(worker, waves);
                                     worker.gemm(Op::plain, Op::transposed,
                                                 alternate_columns(coefficients, rows, first), legendre, 0.0, waves);
                                   });
                });
  Kokkos::fence();
}

void FilteredMaps::sum_over_rings(Interval block, const FilterViews& filters, const Floats& sky) const {
  const Index rows = layout_.rows_of_sky();
  executor_.run(
      "Modal::Harmonics::sum_over_rings", rings_[block.end - 1].highest_m + 1, [&](const auto& worker, Index m) {
        const Order own = order(m);
        const Floats coefficients = coefficients_.block(worker, rows, own.count);
        clear(worker, coefficients);
        for_each_product(worker, block, m, 0, rows, [&](const Floats& legendre, const Floats& waves, Index first) {
          if (columns_of(legendre) == 0) return;
          worker.gemm(Op::plain, Op::plain, waves, legendre, 1.0, alternate_columns(coefficients, rows, first));
        });
        collect_multipoles(worker, own, layout_, whole(filters.values), coefficients,
                           rows_of(sky, {2 * MultipoleOrder{lmax_}(m, m), rows_of(sky)}));
      });
  Kokkos::fence();
}

}  // namespace modal::detail
