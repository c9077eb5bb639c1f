#include "numerics/pseudo_inverse.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <stdexcept>
#include <string>

#include "core/backend.hpp"
#include "core/blas.hpp"
#include "core/memory.hpp"
#include "numerics/lapack.hpp"
#include "numerics/linear_algebra.hpp"

namespace modal::detail {

std::vector<std::vector<Index>> uncoupled_blocks(const Array& matrix) {
  const Index size = matrix.extent(0);
  std::vector<std::vector<Index>> blocks;
  for (std::vector<Index> left = first_indices(size); !left.empty();) {
    std::vector<Index> block{left.front()};
    left.erase(left.begin());
    for (Index next = 0; next < length(block); ++next) {
      const double* row = &matrix(block[next], 0);
      const auto apart = std::stable_partition(left.begin(), left.end(), [=](Index other) { return row[other] == 0; });
      block.insert(block.end(), apart, left.end());
      left.erase(apart, left.end());
    }
    std::sort(block.begin(), block.end());
    blocks.push_back(std::move(block));
  }
  return blocks;
}

namespace {

/// With a cut, the vectors of eigenvalues below that fraction of the largest are left unfinished.
Eigensystem solve_eigenproblem(Array matrix, std::optional<double> cut) {
  const Index size = matrix.extent(0);
  // The documented least size, plus room for the blocked reflections.
  const Index doubles = 5000 + 70 * size + size * size;
  if (doubles > std::numeric_limits<int>::max()) {
    throw std::runtime_error("a block of " + std::to_string(size) + " modes is beyond a 32-bit LAPACK's eigen solver");
  }
  const int n = static_cast<int>(size);
  const int work_size = static_cast<int>(doubles);
  const int integer_work_size = 3 + 5 * n;
  Eigensystem system{std::vector<double>(n), large_array({size, size})};
  std::vector<double>& values = system.values;
  std::vector<double> off_diagonal(n);
  std::vector<double> tau(n);
  std::vector<double> work = large_vector<double>(work_size);
  std::vector<int> integer_work(integer_work_size);
  int status = 0;
  dsytrd_("L", &n, matrix.data(), &n, values.data(), off_diagonal.data(), tau.data(), work.data(), &work_size, &status,
          1);
  dstedc_("I", &n, values.data(), off_diagonal.data(), system.vectors.data(), &n, work.data(), &work_size,
          integer_work.data(), &integer_work_size, &status, 1);
  if (status != 0) throw std::runtime_error("the eigen solver failed with status " + std::to_string(status));
  const Index dropped = cut ? std::upper_bound(values.begin(), values.end(), *cut * values.back()) - values.begin() : 0;
  const int kept = static_cast<int>(size - dropped);
  dormtr_("L", "L", "N", &n, &kept, matrix.data(), &n, tau.data(), system.vectors.data() + dropped * size, &n,
          work.data(), &work_size, &status, 1, 1, 1);
  return system;
}

/// Finds the eigenvalues near the cut or above it, and their vectors, of a Gram matrix G with a unit diagonal. Pivoting
/// gives G = L L^T but for what is far below the cut, and the smaller L^T L has the same eigenvalues.
Eigensystem solve_through_factor(Array matrix, double cut) {
  const int n = static_cast<int>(matrix.extent(0));
  std::vector<int> pivots(n);
  std::vector<double> work(2 * pivots.size());
  int rank = 0;
  int status = 0;
  // What is left has a norm of some ten such pivots, while the largest eigenvalue is well above 1.
  const double least = 0.03 * cut;
  dpstrf_("L", &n, matrix.data(), &n, pivots.data(), &rank, &least, work.data(), &status, 1);
  Array factor = large_array({rank, n});
  for_each_if_large("Modal::Eigen::factor", rank, factor.size(), [&](Index column) {
    for (Index row = column; row < n; ++row) factor(column, pivots[row] - 1) = matrix(column, row);
  });
  matrix = large_array({rank, rank});
  const double one = 1;
  dsyrk_("L", "T", &rank, &n, &one, factor.data(), &n, &one, matrix.data(), &rank, 1, 1);
  Eigensystem system = solve_eigenproblem(std::move(matrix), cut);
  std::vector<double>& values = system.values;
  const Index dropped = std::upper_bound(values.begin(), values.end(), cut * values.back()) - values.begin();
  values.erase(values.begin(), values.begin() + dropped);
  Array vectors = large_array({length(values), n});
  host_gemm(Op::plain, Op::plain, {factor.data(), n, rank, n},
            {&system.vectors(dropped, 0), rank, length(values), rank}, 0.0, {vectors.data(), n, length(values), n});
  for (Index row = 0; row < length(values); ++row) {
    const double scale = 1 / std::sqrt(values[row]);
    std::for_each_n(&vectors(row, 0), n, [=](double& value) { value *= scale; });
  }
  return {std::move(values), std::move(vectors)};
}

/// A threaded BLAS has its threads meet for every column, and each meeting can cost a time slice where other jobs share
/// the cores. Small matrices gain too little for that risk, and several are better solved side by side.
std::vector<Eigensystem> solve_eigenproblems(std::vector<Array> matrices, std::optional<double> cut) {
  std::vector<Index> order = first_indices(length(matrices));
  std::stable_sort(order.begin(), order.end(),
                   [&](Index a, Index b) { return matrices[a].size() > matrices[b].size(); });
  std::vector<Eigensystem> systems(matrices.size());
  const auto solve = [&](Index n) {
    // In a smaller matrix too few functions depend on the others.
    const bool is_factored = cut && matrices[n].extent(0) >= 500;
    systems[n] = is_factored ? solve_through_factor(std::move(matrices[n]), cut.value())
                             : solve_eigenproblem(std::move(matrices[n]), cut);
  };
  const Index threads = host_threads();
  const Index largest = matrices[order.front()].extent(0);
  if (largest >= 1000 && (length(order) < threads || 4 * matrices[order[threads - 1]].extent(0) < 3 * largest)) {
    std::for_each(order.begin(), order.end(), solve);
  } else {
    for_each_on_host("Modal::Eigen::solve", std::min(threads, length(order)), [&](Index first) {
      for (Index n = first; n < length(order); n += threads) solve(order[n]);
    });
  }
  return systems;
}

}  // namespace

Eigensystem symmetric_eigensystem(Array matrix) {
  std::vector<Array> one;
  one.push_back(std::move(matrix));
  return std::move(solve_eigenproblems(std::move(one), std::nullopt).front());
}

std::vector<double> unit_diagonal_scales(const Array& gram) {
  std::vector<double> scales(gram.extent(0));
  for (Index n = 0; n < length(scales); ++n) scales[n] = gram(n, n) > 0 ? 1 / std::sqrt(gram(n, n)) : 0;
  return scales;
}

Array scaled_block(const Array& gram, const std::vector<double>& scales, const std::vector<Index>& members) {
  Array block = submatrix(gram, members, members);
  for (Index i = 0; i < length(members); ++i) {
    double* row = &block(i, 0);
    for (Index j = 0; j < length(members); ++j) row[j] *= scales[members[i]] * scales[members[j]];
  }
  return block;
}

PseudoInverse::PseudoInverse(const Array& gram, double cut) : size_(gram.extent(0)) {
  const std::vector<double> scales = unit_diagonal_scales(gram);
  std::vector<Array> blocks;
  for (std::vector<Index>& members : uncoupled_blocks(gram)) {
    blocks.push_back(scaled_block(gram, scales, members));
    parts_.push_back({std::move(members), {}});
  }
  const std::vector<Eigensystem> systems = solve_eigenproblems(std::move(blocks), cut);
  double largest = 0;
  for (const Eigensystem& system : systems) largest = std::max(largest, system.values.back());
  for (std::size_t n = 0; n < parts_.size(); ++n) {
    const auto& [values, vectors] = systems[n];
    const std::vector<Index>& members = parts_[n].members;
    const Index dropped = std::upper_bound(values.begin(), values.end(), cut * largest) - values.begin();
    Array whitening = large_array({length(values) - dropped, length(members)});
    for (Index kept = 0; kept < whitening.extent(0); ++kept) {
      const double factor = 1 / std::sqrt(values[dropped + kept]);
      for (Index j = 0; j < length(members); ++j) {
        whitening(kept, j) = factor * vectors(dropped + kept, j) * scales[members[j]];
      }
    }
    rank_ += whitening.extent(0);
    parts_[n].whitening = std::move(whitening);
  }
}

Array PseudoInverse::whiten(const Part& part, const Array& x) {
  if (length(part.members) == x.extent(0)) return multiply(part.whitening, x);
  return multiply(part.whitening, submatrix(x, part.members, first_indices(x.extent(1))));
}

Array PseudoInverse::whiten(const Array& x) const {
  if (parts_.size() == 1) return whiten(parts_[0], x);
  Array result = large_array({rank_, x.extent(1)});
  double* next = result.data();
  for (const Part& part : parts_) {
    const Array rows = whiten(part, x);
    next = std::copy_n(rows.data(), rows.size(), next);
  }
  return result;
}

Array PseudoInverse::solve_whitened(const Array& whitened) const {
  if (parts_.size() == 1) return multiply(parts_[0].whitening, whitened, Op::transposed);
  const Index width = whitened.extent(1);
  Array result = large_array({size_, width});
  const double* next = whitened.data();
  for (const Part& part : parts_) {
    const Index kept = part.whitening.extent(0);
    const Array rows = multiply(part.whitening, Array({kept, width}, {next, next + kept * width}), Op::transposed);
    next += kept * width;
    for (Index i = 0; i < length(part.members); ++i)
      std::copy_n(rows.data() + i * width, width, result.data() + part.members[i] * width);
  }
  return result;
}

}  // namespace modal::detail
