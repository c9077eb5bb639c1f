#include <algorithm>

#include "projection/nodes/fused_pair.hpp"
#include "projection/nodes/node_steps.hpp"
#include "projection/nodes/piece_sums.hpp"

namespace modal::detail {
namespace {

/// X[r; i'j' + pairs c] = w_r (q~_i'(r, b) q~_j'(r, c) + q~_j'(r, b) q~_i'(r, c)), for partners from `first` on.
void pair_projected(const Worker& team, const NodeTables& tables, Index middle, Index first, const Block& x) {
  const Borrowed<FunctionPair> pairs = tables.expansion.pairs();
  const int count = static_cast<int>(rows_of(pairs));
  const Index radii = rows_of(x);
  const Table& projected = tables.factors<double>().projected;
  const double* w = tables.factors<double>().radial_weights.data();
  const double* b = &projected(middle, 0);
  team.for_each_item(columns_of(x), [&](Index column) {
    const double* c = &projected(first + static_cast<int>(column) / count, 0);
    const FunctionPair pair = pairs(static_cast<int>(column) % count);
    const Index i = pair.first * radii;
    const Index j = pair.second * radii;
    double* out = &x(0, column);
#pragma omp simd
    for (Index r = 0; r < radii; ++r) out[r] = w[r] * (b[i + r] * c[j + r] + b[j + r] * c[i + r]);
  });
}

/// U[k, n'; c] = V[i'j'; k', k; c] + V[i'k'; j', k; c] + V[j'k'; i', k; c]. The loop over k is inside, since strided
/// loads are far cheaper than gathers.
void symmetrise(const Worker& team, const NodeTables& tables, const ConstBlock& v, ModeTiles tiles, const Block& u) {
  const ThreeTerms terms = tables.expansion.three_terms();
  const Index pairs = tables.size.primordial_pairs;
  team.for_each_item(tiles.count * columns_of(u), [=](Index n) {
    const Index c = n / tiles.count;
    const Index tile = n - c * tiles.count;
    for (Index w = 0; w < tiles.width; ++w) {
      const Index first = terms.offset(0, tiles.mode(w, tile), pairs);
      const Index second = terms.offset(1, tiles.mode(w, tile), pairs);
      const Index third = terms.offset(2, tiles.mode(w, tile), pairs);
      for (Index k = 0; k < tiles.functions; ++k) {
        const Index column = c * tiles.functions + k;
        u(w + tiles.width * (k + tiles.functions * tile), c) = v(first, column) + v(second, column) + v(third, column);
      }
    }
  });
}

/// From W to U by the BLAS, for a few pairs at a time.
class ProductSteps {
 public:
  ProductSteps(const NodeTables& tables, Index block_pairs, Index most_thirds, const Executor& executor)
      : tables_(tables),
        block_pairs_(block_pairs),
        // Without a long radial sum a pair is too little work for a call of its own.
        batch_pairs_(tables.x_size() < 1024 ? block_pairs : 1),
        a_("Modal::Nodes::A", most_thirds * tables.p() * block_pairs, executor),
        s_("Modal::Nodes::S", tables.s_size() * block_pairs, executor),
        x_("Modal::Nodes::X", tables.x_size() * batch_pairs_, executor),
        v_("Modal::Nodes::V", tables.v_size() * batch_pairs_, executor) {}

  void operator()(const Worker& team, const Piece& piece, const ConstTableBlock& w, ModeTiles tiles,
                  const Block& u) const {
    const ProblemSize& size = tables_.size;
    const Index p = tables_.p();
    const Index first_third = piece.row.thirds_of(piece.partners.begin).begin;
    const Index blocks = ceil_div(rows_of(w), block_pairs_);
    for (Index block = 0; block < blocks; ++block) {
      const Interval some = part_of({0, rows_of(w)}, block, blocks);
      const Interval thirds = piece.row.thirds_of(piece.partners.begin + some.begin);
      const Block s = s_.block(team, size.primordial_functions * size.radii, p * some.size());
      sum_thirds(team, tables_, thirds, block_of(w, some, shifted(thirds, -first_third)),
                 a_.table(team, p * some.size(), thirds.size()), s);
      for (Index first = some.begin; first < some.end; first += batch_pairs_) {
        const Interval batch{first, std::min(first + batch_pairs_, some.end)};
        const Block x = x_.block(team, size.radii, size.primordial_pairs * batch.size());
        const Block v = v_.block(team, tables_.v_size() / p, p * batch.size());
        pair_projected(team, tables_, piece.row.middle, piece.partners.begin + first, x);
        sum_radii(team, tables_, x, columns_of(s, scaled(shifted(batch, -some.begin), p)), v);
        symmetrise(team, tables_, v, tiles, columns_of(u, batch));
      }
    }
  }

 private:
  const NodeTables& tables_;
  Index block_pairs_;  ///< in one product over the thirds
  Index batch_pairs_;  ///< in one batch of products over the radii
  Scratch a_, s_, x_, v_;
};

/// From W to U in vector registers. Each member of the team takes whole pairs.
template <class Real>
class FusedSteps {
 public:
  FusedSteps(const NodeTables& tables, Index most_thirds, const Executor& executor)
      : tables_(tables),
        fused_(tables.modes, tables.p(), memory_of<const Real>(tables.factors<Real>().projected), tables.size.radii,
               most_thirds),
        scratch_("Modal::Nodes::fused", fused_.scratch_size() * executor.team_size(), executor) {
    Kokkos::deep_copy(scratch_.storage(), Real{0});
  }

  void operator()(const Worker& team, const Piece& piece, const ConstTableBlock& w, ModeTiles tiles,
                  const Block& u) const {
    const Interval thirds = piece.row.thirds_of(piece.partners.begin);
    Real* scratch = &scratch_.block(team, fused_.scratch_size(), team.members())(0, team.member());
    const Index step = fused_.pairs_at_once();
    team.for_each_item(ceil_div(rows_of(w), step), [&](Index item) {
      const Interval some{item * step, std::min((item + 1) * step, rows_of(w))};
      const typename FusedPair<Real>::Input input{thirds,
                                                  piece.row.middle,
                                                  shifted(some, piece.partners.begin),
                                                  &w(some.begin, 0),
                                                  static_cast<Index>(w.stride(0)),
                                                  &tables_.late(0, thirds.begin),
                                                  columns_of(tables_.late),
                                                  NodeFactors<Real>::least_of_a,

                                                  tables_.factors<Real>().radial_weights.data()};
      const Real* own = fused_(input, scratch);
      for (Index c = 0; c < some.size(); ++c)
        copy_to_tiles(own + c * fused_.height() * tiles.modes, tiles, &u(0, some.begin + c));
    });
  }

 private:
  void copy_to_tiles(const Real* from, ModeTiles tiles, double* to) const {
    const Index height = fused_.height();
    for (Index first = 0; first < tiles.modes; first += tiles.width) {
      const Index count = std::min(tiles.width, tiles.modes - first);
      for (Index k = 0; k < tiles.functions; ++k, to += tiles.width) {
        for (Index n = 0; n < count; ++n) to[n] = from[k + height * (first + n)];
        std::fill(to + count, to + tiles.width, 0);
      }
    }
  }

  const NodeTables& tables_;
  FusedPair<Real> fused_;
  ScratchOf<Real> scratch_;
};

/// What the bound on memory allows.
struct TeamBlocking {
  TeamBlocking(const NodeTables& tables, Index budget)
      : piece_pairs(std::clamp<Index>(budget / (6 * tables.u_size()), 1, 64)),
        block_pairs(std::min(piece_pairs, std::max<Index>(192 / tables.p(), 4))) {
    const Index y_size = tables.p() * tables.u_size();
    const Index most_pieces = std::max<Index>(budget / (3 * y_size), 1);
    // Enough pieces that the last one of a round idles few threads; fewer where each is large.
    pieces = std::min(most_pieces, std::clamp<Index>((Index{8} << 20) / y_size, 6, 16) * host_threads());
    workers = std::min(most_pieces, budget / (2 * (piece_pairs * tables.u_size() + block_pairs * tables.s_size())));
  }

  Index piece_pairs, block_pairs, pieces, workers;
};

class TeamSums final : public PieceSums {
 public:
  TeamSums(const NodeTables& tables, const TripleWeights& weights, Index most_thirds, const TeamBlocking& blocking,
           const Parallelism& parallelism)
      : tables_(tables),
        weights_(weights),
        round_{blocking.pieces, blocking.pieces * blocking.piece_pairs * 2, blocking.piece_pairs, {tables.size, 32}},
        executor_(parallelism, blocking.workers),
        weight_scratch_("Modal::Nodes::weight_scratch", weights.scratch_per_pair() * round_.piece_pairs, executor_),
        w_("Modal::Nodes::W", most_thirds * round_.piece_pairs, executor_),
        u_("Modal::Nodes::U", round_.tiles.rows() * round_.piece_pairs, executor_) {
    if (tables.arrays.is_single) {
      to_u_ = FusedSteps<float>(tables, most_thirds, executor_);
    } else if (weights.has_few_nodes()) {
      to_u_ = FusedSteps<double>(tables, most_thirds, executor_);
    } else {
      to_u_ = ProductSteps(tables, blocking.block_pairs, most_thirds, executor_);
    }
  }

  const Round& round() const override { return round_; }
  const Executor& executor() const override { return executor_; }

  /// Each piece has its own column, so the order in which teams take them has no effect on the result.
  void sum(std::vector<Piece> pieces, const Block& y, const Block& middles) const override {
    std::stable_sort(pieces.begin(), pieces.end(), [](const Piece& a, const Piece& b) { return a.work > b.work; });
    executor_.run("Modal::Nodes::sum_pieces", length(pieces), [&](const Worker& team, Index n) {
      const Piece& piece = pieces[n];
      const FlatPairs pairs{&piece, 1, piece.partners.size(), piece.row.thirds_of(piece.partners.begin)};
      const TableBlock w = w_.table(team, pairs.count, pairs.thirds.size());
      const Block u = u_.block(team, round_.tiles.rows(), pairs.count);
      weights_.fill(team, pairs, weight_scratch_.block(team, weights_.scratch_per_pair(), pairs.count), w);
      to_u_(team, piece, w, round_.tiles, u);
      team.gemm(Op::plain, Op::transposed, u, columns_of(tables_.late, piece.partners), 0.0,
                Block(&y(0, n), rows_of(u), tables_.p()));
      gather_middles(team, tables_, pairs, columns_of(middles, {n, n + 1}));
    });
  }

 private:
  const NodeTables& tables_;
  const TripleWeights& weights_;
  Round round_;
  Executor executor_;
  Scratch weight_scratch_, w_, u_;
  std::function<void(const Worker&, const Piece&, const ConstTableBlock& w, ModeTiles, const Block& u)> to_u_;
};

}  // namespace

std::unique_ptr<PieceSums> sums_by_teams(const NodeTables& tables, const TripleWeights& weights, const PairSpace& space,
                                         const Parallelism& parallelism) {
  return std::make_unique<TeamSums>(tables, weights, space.most_thirds(),
                                    TeamBlocking(tables, buffer_budget(parallelism)), parallelism);
}

}  // namespace modal::detail
