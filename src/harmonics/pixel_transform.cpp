#include "harmonics/pixel_transform.hpp"

#include <algorithm>

#include "harmonics/filtered_maps.hpp"

namespace modal::detail {
namespace {

Filters no_filters(const PixelTransform::Size& size) {
  Filters filters{Array({size.fields(), 1, size.lmax + 1})};
  std::fill_n(filters.values.data(), filters.values.size(), 1);
  return filters;
}

struct RingTransform final : PixelTransform {
  RingTransform(std::shared_ptr<const RingGrid> grid, const Size& size, const Parallelism& parallelism)
      : PixelTransform(size),
        pixels(pixels_of(grid->rings())),
        maps(size.maps()),
        filters(no_filters(size)),
        transform(std::move(grid), {filters.layout, size.lmax, size.spin, maps, 1, 4.0 * static_cast<double>(maps)},
                  parallelism),
        ring_maps("Modal::Pixels::rings", transform.widest_run() * maps, transform.executor()),
        rows(2 * size.fields() * filters.layout.multipoles),
        on_device(uninitialised<float>("Modal::Pixels::multipoles", space_is_host ? 0 : rows, 1)) {}

  Floats in_space(float* multipoles) const { return Floats(space_is_host ? multipoles : on_device.data(), rows, 1); }

  /// Calls step(worker, run, its maps) for the block.
  template <class Step>
  void for_runs(Interval block, const Step& step) const {
    const std::vector<RingRun> runs = transform.runs_in(block);
    transform.executor().run("Modal::Pixels::runs", length(runs), [&](const Worker& worker, Index n) {
      step(worker, runs[n], ring_maps.block(worker, runs[n].stride(), maps));
    });
  }

  /// Calls copy(pair of rings, where its map starts among the pixels, its values) on the host.
  template <class Copy>
  void for_rings(const Worker& worker, const RingRun& run, const Floats& values, bool is_read, const Copy& copy) const {
    worker.on_host(values, is_read, !is_read, run.rings.size() * maps, [&](Index n, float* data) {
      const Index ring = n % run.rings.size();
      const Index map = n / run.rings.size();
      copy(transform.rings()[run.rings.begin + ring], map * pixels, data + map * run.stride() + 2 * run.points * ring);
    });
  }

  void synthesise(const std::complex<float>* multipoles, float* all, float kept, float factor,
                  const float* gains) const override;
  void analyse(const float* all, std::complex<float>* multipoles, const float* gains) const override;

  Index pixels, maps;
  FilterViews filters;
  FilteredMaps transform;
  ScratchOf<float> ring_maps;
  Index rows;
  MatrixOf<float> on_device;
};

void RingTransform::synthesise(const std::complex<float>* multipoles, float* all, float kept, float factor,
                               const float* gains) const {
  auto* given = const_cast<float*>(reinterpret_cast<const float*>(multipoles));
  if (!space_is_host) Kokkos::deep_copy(on_device, BlockOf<float, Kokkos::HostSpace>(given, rows, 1));
  const auto store = [&](const RingPair& ring, Index first, const float* values) {
    for (const Index side : {0, 1}) {
      const Index start = side == 0 ? ring.north : ring.south;
      if (start < 0) continue;
      float* to = all + first + start;
      const auto put = [&](const auto& value) {
        for (Index n = 0; kept == 0 && n < ring.points; ++n) to[n] = value(n);
        for (Index n = 0; kept != 0 && n < ring.points; ++n) to[n] = kept * to[n] + value(n);
      };
      gains ? put([=](Index n) { return factor * gains[start + n] * values[2 * n + side]; })
            : put([=](Index n) { return factor * values[2 * n + side]; });
    }
  };
  for (Interval rest{0, length(transform.rings())}; rest.size() > 0;) {
    const Interval block = transform.first_block(rest);
    rest.begin = block.end;
    transform.sum_over_multipoles(block, filters, in_space(given), 0);
    for_runs(block, [&](const Worker& worker, const RingRun& run, const Floats& values) {
      transform.make_maps(worker, block, run, 0, values);
      for_rings(worker, run, values, true, store);
    });
  }
}

void RingTransform::analyse(const float* all, std::complex<float>* multipoles, const float* gains) const {
  auto* wanted = reinterpret_cast<float*>(multipoles);
  const Floats sums = in_space(wanted);
  Kokkos::deep_copy(sums, 0.0F);
  const auto load = [&](const RingPair& ring, Index first, float* values) {
    // A missing ring reads the other, with no weight.
    const Index north = ring.north < 0 ? ring.south : ring.north;
    const Index south = ring.south < 0 ? north : ring.south;
    const float of_north = ring.north < 0 ? 0 : 1;
    const float of_south = ring.south < 0 ? 0 : 1;
    const auto get = [&](const auto& value) {
      for (Index n = 0; n < ring.points; ++n) {
        values[2 * n] = of_north * value(north + n);
        values[2 * n + 1] = of_south * value(south + n);
      }
    };
    gains ? get([=](Index n) { return gains[n] * all[first + n]; }) : get([=](Index n) { return all[first + n]; });
  };
  for (Interval rest{0, length(transform.rings())}; rest.size() > 0;) {
    const Interval block = transform.first_block(rest);
    rest.begin = block.end;
    for_runs(block, [&](const Worker& worker, const RingRun& run, const Floats& values) {
      for_rings(worker, run, values, false, load);
      transform.make_waves(worker, block, run, 0, values);
    });
    transform.sum_over_rings(block, filters, sums);
  }
  if (!space_is_host) Kokkos::deep_copy(BlockOf<float, Kokkos::HostSpace>(wanted, rows, 1), on_device);
}

}  // namespace

std::shared_ptr<const RingGrid> make_grid(std::vector<RingPair> rings) {
  return std::make_shared<RingGrid>(std::move(rings));
}

std::unique_ptr<PixelTransform> ring_transform(std::shared_ptr<const RingGrid> grid, const PixelTransform::Size& size,
                                               const Parallelism& parallelism) {
  return std::make_unique<RingTransform>(std::move(grid), size, parallelism);
}

void PixelTransform::analyse_iterating(float* maps, std::complex<float>* multipoles, int iterations) const {
  analyse(maps, multipoles, nullptr);
  std::vector<std::complex<float>> step(iterations > 0 ? size_.fields() * MultipoleOrder{size_.lmax}.count() : 0);
  for (int iteration = 0; iteration < iterations; ++iteration) {
    synthesise(iteration == 0 ? multipoles : step.data(), maps, 1, -1, nullptr);
    analyse(maps, step.data(), nullptr);
    std::transform(step.begin(), step.end(), multipoles, multipoles, std::plus<>());
  }
}

}  // namespace modal::detail
