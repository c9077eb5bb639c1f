#include "projection/nodes/node_kernel.hpp"

#include "basis/modes.hpp"
#include "projection/costs.hpp"
#include "projection/nodes/piece_sums.hpp"

namespace modal::detail {
namespace {

/// For each assignment of fields to the middle, the partners and the thirds, each late mode and each of its orderings,
/// the column of Z; -1 if its functions are not of those fields.
std::vector<int> ordering_columns(const Problem& problem) {
  const Index fields = problem.size.fields;
  const Index p = problem.size.late_functions;
  std::vector<int> columns;
  for (Index assignment = 0; assignment < fields * fields * fields; ++assignment) {
    for (const Mode& mode : problem.late_modes) {
      for (const auto& order : orderings) {
        const Index i = mode[order[0]];
        const Index j = mode[order[1]];
        const Index k = mode[order[2]];
        const bool fits = std::array<Index, 3>{i / p, j / p, k / p} == assigned_fields(assignment, fields);
        columns.push_back(fits ? static_cast<int>(k % p + p * (j % p + p * (i % p))) : -1);
      }
    }
  }
  return columns;
}

/// Z[n', k, j; i] = sum over pieces of Y[n', k, j; piece] q_i(b), for one tile of n'.
void sum_middles(const Worker& worker, const ConstBlock& y, const ConstBlock& middles, ModeTiles tiles, Index tile,
                 const Block& z) {
  // The rows of a tile lie together for each j, and those of a single tile for all.
  const Index run = tiles.count == 1 ? rows_of(z) : tiles.width * tiles.functions;
  for (Index j = 0; j * run < rows_of(z); ++j) {
    worker.gemm(Op::plain, Op::transposed, rows_of(y, shifted({0, run}, j * tiles.rows() + tile * run)), middles, 0.0,
                rows_of(z, shifted({0, run}, j * run)));
  }
}

/// Gamma'[n, n'] += Z[n'; k, j, i] over the orderings (i, j, k) of mode n. `columns` holds six for each mode.
void add_orderings(const Worker& worker, const ConstBlock& z, const int* columns, const Block& sum) {
  worker.for_each(
      "Modal::Nodes::orderings", rows_of(sum), columns_of(sum), KOKKOS_LAMBDA(Index w, Index n) {
        const auto term = [&](Index ordering) {
          const int column = columns[6 * n + ordering];
          return (column < 0 ? 0.0 : 1.0) * z(w, column < 0 ? 0 : column);
        };
        sum(w, n) += term(0) + term(1) + term(2) + term(3) + term(4) + term(5);
      });
}

/// Empty if the functions have none. Those of all fields have the same.
std::vector<double> scales_of_modes(const std::vector<Mode>& modes, const std::vector<double>& of_functions) {
  std::vector<double> scales(of_functions.empty() ? 0 : modes.size(), 1);
  for (std::size_t n = 0; n < scales.size(); ++n) {
    for (const int function : modes[n]) scales[n] *= of_functions[function % of_functions.size()];
  }
  return scales;
}

class NodeJob final : public Job {
 public:
  NodeJob(const Problem& problem, NodeArrays arrays, std::vector<PairRow> rows, std::unique_ptr<TripleWeights> weights,
          const Parallelism& parallelism)
      : tables_(problem, std::move(arrays)),
        weights_(std::move(weights)),
        space_(std::move(rows), pair_costs(tables_.size, weights_->scratch_per_pair())),
        sums_((Executor::takes_teams(parallelism) ? sums_by_teams : sums_by_batches)(tables_, *weights_, space_,
                                                                                     parallelism)),
        round_(sums_->round()),
        ordering_columns_(upload("Modal::Nodes::ordering_columns", ordering_columns(problem))),
        of_rows_(scales_of_modes(problem.late_modes, tables_.arrays.late_scales)),
        of_columns_(scales_of_modes(problem.primordial_modes, tables_.arrays.primordial_scales)),
        y_(uninitialised("Modal::Nodes::Y", round_.tiles.rows() * tables_.p(), round_.pieces)),
        middles_(uninitialised("Modal::Nodes::middles", tables_.p(), round_.pieces)),
        z_("Modal::Nodes::Z", round_.tiles.width * tables_.p() * tables_.p() * tables_.p(), sums_->executor()),
        sum_("Modal::Nodes::sum", tables_.size.primordial_modes, tables_.size.late_modes) {}

  Index units() const override { return space_.pairs(); }

  double work_before(Index unit) const override { return space_.work_before(unit); }

  Index advance(Interval units) override {
    const std::vector<Piece> pieces = take_pieces(units);
    sums_->sum(pieces, whole(y_), whole(middles_));
    sums_->executor().run("Modal::Nodes::reduce", round_.tiles.count, [&](const Worker& worker, Index tile) {
      reduce(worker, length(pieces), pieces.front().row.fields, tile);
    });
    Kokkos::fence();
    return units.begin;
  }

  std::vector<double> sum() const override {
    std::vector<double> result(sum_.size());
    download(sum_, result.data());
    const Index columns = length(of_columns_);
    for (Index n = 0; n < length(of_rows_); ++n) {
      for (Index m = 0; m < columns; ++m) result[n * columns + m] *= of_rows_[n] * of_columns_[m];
    }
    return result;
  }

 private:
  /// Takes the pieces of one round off the front of `units`. One reduction serves one assignment of fields.
  std::vector<Piece> take_pieces(Interval& units) const {
    std::vector<Piece> pieces;
    const Index first = units.begin;
    while (units.size() > 0 && length(pieces) < round_.pieces) {
      const Piece piece = space_.first_piece(units, round_.piece_pairs);
      if (!pieces.empty() && piece.row.fields != pieces.front().row.fields) break;
      if (units.begin + piece.partners.size() > first + round_.pairs) break;
      pieces.push_back(piece);
      units.begin += piece.partners.size();
    }
    return pieces;
  }

  /// From Y to Gamma', for one tile of n'.
  void reduce(const Worker& worker, Index pieces, const std::array<Index, 3>& fields, Index tile) const {
    const ModeTiles& tiles = round_.tiles;
    const ProblemSize& size = tables_.size;
    const Index p = tables_.p();
    const Index assignment = fields[0] + size.fields * (fields[1] + size.fields * fields[2]);
    sum_middles(worker, columns_of(y_, {0, pieces}), columns_of(middles_, {0, pieces}), tiles, tile,
                z_.block(worker, tiles.width * p * p, p));
    add_orderings(worker, z_.block(worker, tiles.width, p * p * p),
                  ordering_columns_.data() + 6 * size.late_modes * assignment,
                  rows_of(sum_, {tile * tiles.width, std::min((tile + 1) * tiles.width, tiles.modes)}));
  }

  NodeTables tables_;
  std::unique_ptr<TripleWeights> weights_;
  PairSpace space_;
  std::unique_ptr<PieceSums> sums_;
  Round round_;
  Vector<const int> ordering_columns_;
  std::vector<double> of_rows_, of_columns_;  ///< what undoes the scaling of the functions

  Matrix y_, middles_;  ///< as PieceSums fills them
  Scratch z_;           ///< (n' of a tile, k + p j + p^2 i): summed over all nodes
  Matrix sum_;          ///< (n', n)
};

}  // namespace

std::unique_ptr<Job> node_job(const Problem& problem, NodeArrays arrays, std::vector<PairRow> rows,
                              std::unique_ptr<TripleWeights> weights, const Parallelism& parallelism) {
  return std::make_unique<NodeJob>(problem, std::move(arrays), std::move(rows), std::move(weights), parallelism);
}

}  // namespace modal::detail
