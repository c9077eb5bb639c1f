#include "cosmology/bessel_projection.hpp"

#include "core/executor.hpp"
#include "numerics/bessel.hpp"
#include "numerics/radial_weights.hpp"

namespace modal::detail {
namespace {

constexpr int lanes = space_is_host ? 32 : 1;

/// The wavenumbers are padded, with no weight, to a multiple of the lanes.
struct Integrand {
  Vector<const double> k, r;
  Vector<const int> ell;
  ConstBlock delta;  ///< (k, l + multipoles * field)
  Table weighted;    ///< (i, k): (2 / pi) dk qbar_i(k)
};

/// The wavenumbers and radii that a worker takes at once.
struct Tile {
  Interval k, r;
};

struct LaneOutput {
  Block values;
  Index first_row, first_column;
  KOKKOS_INLINE_FUNCTION double& operator()(int lane, Index l) const {
    return values(first_row + lane, first_column + l);
  }
};

/// values(k, l + multipoles * r) = j_l(k r)
void tabulate_bessel(const Worker& worker, const Integrand& integrand, Tile tile, const Block& values) {
  const auto k = borrow(integrand.k);
  const auto r = borrow(integrand.r);
  const auto ell = borrow(integrand.ell);
  const Index multipoles = rows_of(ell);
  const Index groups = tile.k.size() / lanes;
  worker.for_each(
      "Modal::Bessel::recurrence", 1, groups * tile.r.size(), KOKKOS_LAMBDA(Index, Index n) {
        const Index first = n % groups * lanes;
        double x[lanes];
        for (int lane = 0; lane < lanes; ++lane)
          x[lane] = k(tile.k.begin + first + lane) * r(tile.r.begin + n / groups);
        spherical_bessel(x, ell, multipoles, LaneOutput{values, first, n / groups * multipoles});
      });
}

/// sums(l + multipoles * r, i) += sum over k of weighted(i, k) Delta_l(k) j_l(k r)
void integrate(const Worker& worker, const ConstBlock& delta, const ConstTableBlock& weighted, const ConstBlock& bessel,
               const Block& product, const Block& sums) {
  const Index multipoles = columns_of(delta);
  worker.for_each(
      "Modal::Bessel::integrand", rows_of(bessel), columns_of(bessel),
      KOKKOS_LAMBDA(Index k, Index n) { product(k, n) = delta(k, n % multipoles) * bessel(k, n); });
  worker.gemm(Op::transposed, Op::transposed, product, weighted, 1.0, sums);
}

}  // namespace

Array project_basis(const Transfer& transfer, const Basis& basis, const ProjectionGrid& grid, Scheduler& scheduler) {
  const Region region("bessel");
  const Index fields = length(grid.fields);
  const Index multipoles = grid.multipoles;
  const Index functions = basis.count();
  std::vector<double> k(transfer.k.begin() + grid.wavenumbers.begin, transfer.k.begin() + grid.wavenumbers.end);
  const std::vector<double> dk = integration_weights(k, Integrator::trapezium);
  k.resize(round_up(length(k), lanes), k.back());

  Array delta({fields, multipoles, length(k)});
  Array weighted({functions, length(k)});
  std::vector<double> values(functions);
  for (Index m = 0; m < length(dk); ++m) {
    basis.evaluate(k[m], values.data());
    for (Index i = 0; i < functions; ++i) weighted(i, m) = 2 / pi * dk[m] * values[i];
  }
  for (Index f = 0; f < fields; ++f) {
    for (Index l = 0; l < multipoles; ++l) {
      std::copy_n(&transfer.delta[grid.fields[f]](l, grid.wavenumbers.begin), dk.size(), &delta(f, l, 0));
    }
  }
  const Vector<const double> deltas = upload("Modal::Bessel::delta", delta.values());
  const Integrand integrand{
      upload("Modal::Bessel::k", k), upload("Modal::Bessel::r", grid.r),
      upload("Modal::Bessel::ell", std::vector<int>(transfer.ell.begin(), transfer.ell.begin() + multipoles)),
      ConstBlock(deltas.data(), k.size(), fields * multipoles), as_table("Modal::Bessel::weighted", weighted)};

  // A team takes one radius and a cache's worth of wavenumbers; a device takes as much as its memory holds.
  Communicator& communicator = scheduler.communicator();
  const Interval mine = part_of({0, length(grid.r)}, communicator.rank(), communicator.size());
  const Executor executor(scheduler.parallelism());
  const Index room = buffer_budget(scheduler.parallelism()) / (2 * multipoles * executor.workers());
  const Index k_step = round_up(std::clamp<Index>(room, 1, executor.uses_teams() ? 256 : length(k)), lanes);
  const Index r_step = executor.uses_teams() ? 1 : std::clamp<Index>(room / k_step, 1, 64);
  const Scratch bessel("Modal::Bessel::values", k_step * multipoles * r_step, executor);
  const Scratch products("Modal::Bessel::products", k_step * multipoles * r_step, executor);
  const Matrix sums("Modal::Bessel::projected", multipoles * length(grid.r), functions * fields);

  executor.run("Modal::Bessel::project", ceil_div(mine.size(), r_step), [&](const Worker& worker, Index item) {
    // The largest radii, which have the longest recurrences, go first.
    const Interval radii{std::max(mine.begin, mine.end - (item + 1) * r_step), mine.end - item * r_step};
    for (Index first = 0; first < length(k); first += k_step) {
      const Tile tile{{first, std::min(first + k_step, length(k))}, radii};
      const Block table = bessel.block(worker, tile.k.size(), multipoles * radii.size());
      tabulate_bessel(worker, integrand, tile, table);
      for (Index f = 0; f < fields; ++f) {
        integrate(
            worker, block_of(integrand.delta, tile.k, {f * multipoles, (f + 1) * multipoles}),
            columns_of(integrand.weighted, tile.k), table, products.block(worker, rows_of(table), columns_of(table)),
            block_of(sums, {radii.begin * multipoles, radii.end * multipoles}, {f * functions, (f + 1) * functions}));
      }
    }
  });

  Array projected({fields, functions, length(grid.r), multipoles});
  download(sums, projected.data());
  communicator.sum_to_root(projected.data(), projected.size());
  communicator.broadcast(projected);
  return projected;
}

}  // namespace modal::detail
