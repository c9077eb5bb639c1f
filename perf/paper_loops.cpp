#include "paper_loops.hpp"

#include <algorithm>

#include "basis/modes.hpp"
#include "core/backend.hpp"
#include "core/memory.hpp"
#include "core/timers.hpp"
#include "numerics/linear_algebra.hpp"
#include "numerics/triangle_weight.hpp"
#include "projection/nodes/pair_space.hpp"

namespace modal::baseline {
namespace {

using namespace detail;

/// Rows that start on a cache line, as the paper aligns them. The loops stream many rows at once, so they get large
/// pages.
class AlignedRows {
 public:
  AlignedRows(Index rows, Index width)
      : stride_(round_up(width, 8)),
        storage_(large_vector<double>(rows * stride_ + 8)),
        first_(aligned_to_line(storage_.data())) {}

  double* operator[](Index row) const { return first_ + row * stride_; }

 private:
  Index stride_;
  std::vector<double> storage_;
  double* first_;
};

using Rows = std::array<const double*, 3>;

/// The sum over x of weights[x] times the permanent whose rows are a, b and c at x.
double sum_permanents(const Rows& a, const Rows& b, const Rows& c, const double* weights, Index count) {
  // Pointers that are read from the arrays inside the loop would make the compiler gather.
  const double *a0 = a[0], *a1 = a[1], *a2 = a[2];
  const double *b0 = b[0], *b1 = b[1], *b2 = b[2];
  const double *c0 = c[0], *c1 = c[1], *c2 = c[2];
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index x = 0; x < count; ++x) {
    sum += weights[x] * (a0[x] * (b1[x] * c2[x] + b2[x] * c1[x]) + a1[x] * (b2[x] * c0[x] + b0[x] * c2[x]) +
                         a2[x] * (b0[x] * c1[x] + b1[x] * c0[x]));
  }
  return sum;
}

double scaled_up(const Stopwatch& watch, Index all, Index stride) {
  return watch.seconds() * static_cast<double>(all) / static_cast<double>(ceil_div(all, stride));
}

/// (mu, l) at all nodes, from the recurrence in double precision.
AlignedRows legendre_rows(const Quadrature& rule, Index lmax) {
  AlignedRows table(length(rule.points), lmax + 2);
  for (Index n = 0; n < length(rule.points); ++n) {
    double* p = table[n];
    p[0] = 1;
    p[1] = rule.points[n];
    for (Index l = 1; l < lmax; ++l) p[l + 1] = ((2 * l + 1) * p[1] * p[l] - l * p[l - 1]) / (l + 1);
  }
  return table;
}

}  // namespace

Outcome modal2d(const Problem& problem, Index stride) {
  const ProblemSize& size = problem.size;
  const Index functions = size.primordial_functions;
  const Quadrature rule = gauss_legendre(3 * size.lmax / 2 + 1);
  const Index nodes = length(rule.points);
  const AlignedRows legendre = legendre_rows(rule, size.lmax);
  const AlignedRows p(size.products() * size.radii, nodes);
  const auto p_row = [&](Index i, Index j, Index r) { return p[(i * functions + j) * size.radii + r]; };

  constexpr Index node_block = 8;
  const Index radial_stride = std::min<Index>(stride, 12);
  const Stopwatch tabulating;
  for_each_on_host("Paper::Modal2D::table", ceil_div(nodes, node_block), [&](Index block) {
    const AlignedRows series(1, size.lmax + 1);
    for (Index i = 0; i < size.late_functions; ++i) {
      std::vector<double> late(size.lmax + 1);
      for (Index l = size.lmin; l <= size.lmax; ++l)
        late[l] = (2 * l + 1) * problem.leg_weight(0, l) * problem.late(i, l);
      for (Index j = 0; j < functions; ++j) {
        for (Index r = 0; r < size.radii; r += radial_stride) {
          const double* projected = problem.projected_at(0, j, r);
          for (Index l = size.lmin; l <= size.lmax; ++l) series[0][l] = late[l] * projected[l];
          for (Index n = block * node_block; n < std::min(nodes, (block + 1) * node_block); ++n) {
            p_row(i, j, r)[n] = dot(series[0], legendre[n], size.lmax + 1);
          }
        }
      }
    }
  });
  Outcome outcome{Array({size.late_modes, size.primordial_modes}), scaled_up(tabulating, size.radii, radial_stride)};
  for (Index row = 0; row < size.products() * size.radii; ++row) {
    if (const Index offset = row % size.radii % radial_stride; offset > 0) std::copy_n(p[row - offset], nodes, p[row]);
  }

  const Stopwatch summing;
  for_each_on_host("Paper::Modal2D::entries", ceil_div(size.late_modes, stride) * size.primordial_modes,
                   [&](Index entry) {
                     const Index n = std::min(entry / size.primordial_modes * stride + stride / 2, size.late_modes - 1);
                     const Mode& late = problem.late_modes[n];
                     const Mode& early = problem.primordial_modes[entry % size.primordial_modes];
                     double sum = 0;
                     for (Index r = 0; r < size.radii; ++r) {
                       const auto rows = [&](Index i) {
                         return Rows{p_row(i, early[0], r), p_row(i, early[1], r), p_row(i, early[2], r)};
                       };
                       sum += problem.radial_weights[r] *
                              sum_permanents(rows(late[0]), rows(late[1]), rows(late[2]), rule.weights.data(), nodes);
                     }
                     outcome.gamma_prime(n, entry % size.primordial_modes) = sum / (48 * pi);
                   });
  outcome.seconds += scaled_up(summing, size.late_modes, stride);
  return outcome;
}

Outcome modal3d(const Problem& problem, Index stride) {
  constexpr Index block_size = 64;
  const ProblemSize& size = problem.size;
  const Index functions = size.primordial_functions;
  const Array late = transposed(problem.late);
  const AlignedRows projected((size.lmax + 1) * functions, size.radii);
  for (Index row = size.lmin * functions; row < (size.lmax + 1) * functions; ++row) {
    for (Index r = 0; r < size.radii; ++r)
      projected[row][r] = problem.projected_at(0, row % functions, r)[row / functions];
  }
  std::vector<std::array<int, 3>> triples;
  Index all = 0;
  for (int l1 = static_cast<int>(size.lmin); l1 <= size.lmax; ++l1) {
    for (int l2 = l1; l2 <= size.lmax; ++l2) {
      for (int l3 = l2 + l1 % 2; l3 <= std::min<Index>(l1 + l2, size.lmax); l3 += 2) {
        if (all++ / block_size % stride == 0) triples.push_back({l1, l2, l3});
      }
    }
  }

  const TriangleWeight h2(size.lmax, true);
  const Index threads = host_threads();
  std::vector<Array> sums(threads, Array({size.late_modes, size.primordial_modes}));
  const Stopwatch watch;
  for_each_on_host("Paper::Modal3D::blocks", threads, [&](Index thread) {
    const Interval mine = part_of({0, length(triples)}, thread, threads);
    Array early({block_size, size.primordial_modes});
    Array weighted({block_size, size.late_modes});
    for (Index first = mine.begin; first < mine.end; first += block_size) {
      for (Index t = 0; t < block_size; ++t) {
        const auto [l1, l2, l3] = triples[std::min(first + t, mine.end - 1)];
        const int copies = first + t >= mine.end ? 0 : l1 == l3 ? 1 : l1 == l2 || l2 == l3 ? 3 : 6;
        const double weight = copies * h2(l1, l2, l3) * problem.leg_weight(0, l1) * problem.leg_weight(0, l2) *
                              problem.leg_weight(0, l3) / 36;
        for (Index n = 0; n < size.primordial_modes; ++n) {
          const Mode& mode = problem.primordial_modes[n];
          const auto rows = [&](Index l) {
            return Rows{projected[l * functions + mode[0]], projected[l * functions + mode[1]],
                        projected[l * functions + mode[2]]};
          };
          early(t, n) = sum_permanents(rows(l1), rows(l2), rows(l3), problem.radial_weights.data(), size.radii);
        }
        for (Index n = 0; n < size.late_modes; ++n) {
          weighted(t, n) = weight * permanent(problem.late_modes[n], &late(l1, 0), &late(l2, 0), &late(l3, 0));
        }
      }
      multiply_add(weighted, early, Op::transposed, Op::plain, sums[thread]);
    }
  });
  const double seconds = watch.seconds() * static_cast<double>(all) / static_cast<double>(triples.size());
  for (Index thread = 1; thread < threads; ++thread)
    add_multiple(1, sums[thread].data(), sums[0].data(), sums[0].size());
  return {sums[0], seconds};
}

}  // namespace modal::baseline
