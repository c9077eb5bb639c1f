#include <algorithm>

#include "projection/nodes/node_steps.hpp"
#include "projection/nodes/piece_sums.hpp"

namespace modal::detail {
namespace {

/// X[r; i'j' + pairs pair] = w_r (q~_i'(r, b) q~_j'(r, c) + q~_j'(r, b) q~_i'(r, c)). A team takes a few pairs and
/// radii. It reads their q~ once, along the nodes, into its scratch memory, and writes X from there along the radii.
template <class Real>
void pair_projected_in_scratch(const Worker& device, const NodeTables& tables, const FlatPairs& pairs,
                               const BlockOf<Real>& x) {
  const Borrowed<Real> radial_weights = borrow(tables.factors<Real>().radial_weights);
  const Borrowed<FunctionPair> function_pairs = tables.expansion.pairs();
  const Index x_columns = rows_of(function_pairs);
  const Index functions = tables.size.primordial_functions;
  const Index radii = tables.size.radii;
  const auto projected =  // (node, r, i')
      with_axes<const Real***>(tables.factors<Real>().projected, {columns_of(tables.late)}, {radii, functions});
  const auto x_of_pairs = with_axes<Real***>(x, {radii}, {x_columns, pairs.count});
  const Index team_radii = std::clamp<Index>(Worker::team_scratch / (16 * functions), 1, radii);
  const Index team_pairs = std::min<Index>(Worker::team_scratch / (2 * functions * team_radii), 128);
  const Index radial_parts = ceil_div(radii, team_radii);
  const Index entries = team_radii * team_pairs;
  device.for_each_team(
      "Modal::Nodes::pairs", ceil_div(pairs.count, team_pairs) * radial_parts, 2 * functions * entries,
      KOKKOS_LAMBDA(const Worker::Team& team, double* scratch) {
        const Index first_pair = team.league_rank() / radial_parts * team_pairs;
        const Index first_radius = team.league_rank() % radial_parts * team_radii;
        const Index own_pairs = smaller(team_pairs, pairs.count - first_pair);
        const Index own_radii = smaller(team_radii, radii - first_radius);
        // These are (r, pair, i') at the middle node, and at the partner.
        using Staged = Kokkos::View<Real***, Kokkos::LayoutLeft, Space::scratch_memory_space,
                                    Kokkos::MemoryTraits<Kokkos::Unmanaged>>;
        const Staged at_middle(reinterpret_cast<Real*>(scratch), own_radii, own_pairs, functions);
        const Staged at_partner(at_middle.data() + functions * entries, own_radii, own_pairs, functions);
        Kokkos::parallel_for(Kokkos::TeamThreadRange(team, own_pairs * own_radii), [&](Index n) {
          const Index own = n % own_pairs;
          const Index r = n / own_pairs;
          const Pair pair = pairs(first_pair + own);
          for (Index i = 0; i < functions; ++i) {
            at_middle(r, own, i) = projected(pair.middle, first_radius + r, i);
            at_partner(r, own, i) = projected(pair.partner, first_radius + r, i);
          }
        });
        team.team_barrier();
        Kokkos::parallel_for(Kokkos::TeamThreadRange(team, own_pairs * own_radii), [&](Index n) {
          const Index r = n % own_radii;
          const Index own = n / own_radii;
          const Real weight = radial_weights(first_radius + r);
          for (Index column = 0; column < x_columns; ++column) {
            const auto [i, j] = function_pairs(column);
            x_of_pairs(first_radius + r, column, first_pair + own) =
                weight * (at_middle(r, own, i) * at_partner(r, own, j) + at_middle(r, own, j) * at_partner(r, own, i));
          }
        });
      });
}

/// Y[k, n'; j] = sum over the piece's partners c of U[k, n'; c] q_j(c), where U is the sum of three entries of V. A
/// team takes some rows of one piece, and keeps U in its scratch memory, so that it never reaches the global one.
template <class Real>
void sum_partners_in_scratch(const Worker& device, const NodeTables& tables, const FlatPairs& pairs,
                             const BlockOf<Real>& v, ModeTiles tiles, const Block& y) {
  constexpr Index team_rows = 32;
  constexpr Index team_partners = 96;
  const ConstTableBlock late = whole(tables.late);
  const ThreeTerms terms = tables.expansion.three_terms();
  const Index p = tables.p();
  const Index rows = tiles.rows();
  const Index row_parts = ceil_div(rows, team_rows);
  const auto v_of_pairs =  // (i'j', k', k, pair)
      with_axes<const Real****>(v, {tables.size.primordial_pairs, tables.size.primordial_functions}, {p, pairs.count});
  const auto y_of_pieces = with_axes<double***>(y, {rows, p}, {pairs.piece_count});
  device.for_each_team(
      "Modal::Nodes::partners", pairs.piece_count * row_parts, team_rows * team_partners,
      KOKKOS_LAMBDA(const Worker::Team& team, double* u) {
        const Index number = team.league_rank() / row_parts;
        const Interval partners = pairs.pieces[number].partners;
        const Index first_row = team.league_rank() % row_parts * team_rows;
        const int own_rows = static_cast<int>(smaller(Index{team_rows}, rows - first_row));
        for (Index first = partners.begin; first < partners.end; first += team_partners) {
          const int count = static_cast<int>(smaller(Index{team_partners}, partners.end - first));
          const Index first_pair = pairs.pieces[number].first + first - partners.begin;
          Kokkos::parallel_for(Kokkos::TeamThreadRange(team, own_rows * count), [&](int n) {
            const ModeTiles::Row row = tiles.row(first_row + n % own_rows);
            double sum = 0;
            for (Index term = 0; term < 3; ++term) {
              sum += v_of_pairs(terms.pair_of(term, row.mode), terms.single_of(term, row.mode), row.function,
                                first_pair + n / own_rows);
            }
            u[n] = sum;
          });
          team.team_barrier();
          Kokkos::parallel_for(Kokkos::TeamThreadRange(team, own_rows * static_cast<int>(p)), [&](int n) {
            const int row = n % own_rows;
            const int j = n / own_rows;
            double& out = y_of_pieces(first_row + row, j, number);
            double sum = first == partners.begin ? 0 : out;
            for (int c = 0; c < count; ++c) sum += u[row + own_rows * c] * late(j, first + c);
            out = sum;
          });
          team.team_barrier();
        }
      });
}

/// Some pieces in a row, with their pairs and thirds.
struct Launch {
  Interval pieces;
  Index pairs;
  Interval thirds;
};

/// Sorts the pieces, and numbers their pairs within each launch. All pairs of a launch are summed over the same thirds,
/// so a launch takes only pieces whose thirds overlap; for the direct method, those of one parity.
std::vector<Launch> plan_launches(std::vector<Piece>& pieces, Index most_pairs) {
  std::stable_sort(pieces.begin(), pieces.end(),
                   [](const Piece& a, const Piece& b) { return a.row.thirds.begin < b.row.thirds.begin; });
  std::vector<Launch> launches;
  for (Index n = 0; n < length(pieces); ++n) {
    Piece& piece = pieces[n];
    const Interval thirds = piece.row.thirds;
    if (launches.empty() || thirds.begin >= launches.back().thirds.end ||
        launches.back().pairs + piece.partners.size() > most_pairs)
      launches.push_back({{n, n}, 0, thirds});
    Launch& launch = launches.back();
    piece.first = launch.pairs;
    launch.pairs += piece.partners.size();
    launch.pieces.end = n + 1;
    launch.thirds.end = std::max(launch.thirds.end, thirds.end);
  }
  return launches;
}

/// Half the bound on memory goes to the pairs of a launch, a third to Y and a sixth to Z. A round has room for a launch
/// of each parity.
Round batch_round(const NodeTables& tables, const TripleWeights& weights, const PairSpace& space, Index budget) {
  const Index p = tables.p();
  const Index each_pair = weights.scratch_per_pair() + (1 + p) * columns_of(tables.late) + tables.s_size() +
                          tables.x_size() + tables.v_size();
  const Index pairs = std::clamp<Index>(budget / (2 * each_pair), 1, space.pairs());
  const Index pieces = std::clamp<Index>(budget / (3 * p * tables.u_size()), 1, std::max(space.rows(), Index{2}));
  return {pieces, pairs + pairs * 9 / 10, pairs, {tables.size, budget / (6 * p * p * p)}};
}

template <class Real>
class BatchSums final : public PieceSums {
 public:
  BatchSums(const NodeTables& tables, const TripleWeights& weights, const Round& round, const Parallelism& parallelism)
      : tables_(tables),
        weights_(weights),
        round_(round),
        executor_(parallelism),
        pieces_(Kokkos::view_alloc(Kokkos::WithoutInitializing, "Modal::Nodes::pieces"), round.pieces),
        weight_scratch_("Modal::Nodes::weight_scratch", weights.scratch_per_pair() * round.piece_pairs, executor_),
        w_("Modal::Nodes::W", columns_of(tables.late) * round.piece_pairs, executor_),
        a_("Modal::Nodes::A", columns_of(tables.late) * tables.p() * round.piece_pairs, executor_),
        s_("Modal::Nodes::S", tables.s_size() * round.piece_pairs, executor_),
        x_("Modal::Nodes::X", tables.x_size() * round.piece_pairs, executor_),
        v_("Modal::Nodes::V", tables.v_size() * round.piece_pairs, executor_) {}

  const Round& round() const override { return round_; }
  const Executor& executor() const override { return executor_; }

  void sum(std::vector<Piece> pieces, const Block& y, const Block& middles) const override {
    const std::vector<Launch> launches = plan_launches(pieces, round_.piece_pairs);
    copy_to(pieces_, pieces);
    executor_.run("Modal::Nodes::sum_pieces", length(launches), [&](const Worker& device, Index n) {
      const auto& [some, count, thirds] = launches[n];
      sum_launch(device, {pieces_.data() + some.begin, some.size(), count, thirds}, columns_of(y, some),
                 columns_of(middles, some));
    });
  }

 private:
  /// S and V are left to the vendor's products. They take several operations for each byte that they move, and a team's
  /// own loops would lose more on the arithmetic than they saved on that.
  void sum_launch(const Worker& device, const FlatPairs& pairs, const Block& y, const Block& middles) const {
    const ProblemSize& size = tables_.size;
    const Index columns = tables_.p() * pairs.count;
    const TableBlock w = w_.table(device, pairs.count, pairs.thirds.size());
    const BlockOf<Real> s = s_.block(device, size.primordial_functions * size.radii, columns);
    const BlockOf<Real> x = x_.block(device, size.radii, size.primordial_pairs * pairs.count);
    const BlockOf<Real> v = v_.block(device, size.primordial_pairs * size.primordial_functions, columns);
    weights_.fill(device, pairs, weight_scratch_.block(device, weights_.scratch_per_pair(), pairs.count), w);
    sum_thirds(device, tables_, pairs.thirds, w, a_.table(device, columns, pairs.thirds.size()), s);
    pair_projected_in_scratch(device, tables_, pairs, x);
    sum_radii(device, tables_, x, s, v);
    sum_partners_in_scratch(device, tables_, pairs, v, round_.tiles, y);
    gather_middles(device, tables_, pairs, middles);
  }

  const NodeTables& tables_;
  const TripleWeights& weights_;
  Round round_;
  Executor executor_;
  Vector<Piece> pieces_;
  Scratch weight_scratch_, w_;
  ScratchOf<Real> a_, s_, x_, v_;
};

}  // namespace

std::unique_ptr<PieceSums> sums_by_batches(const NodeTables& tables, const TripleWeights& weights,
                                           const PairSpace& space, const Parallelism& parallelism) {
  const Round round = batch_round(tables, weights, space, buffer_budget(parallelism));
  if (tables.arrays.is_single) return std::make_unique<BatchSums<float>>(tables, weights, round, parallelism);
  return std::make_unique<BatchSums<double>>(tables, weights, round, parallelism);
}

}  // namespace modal::detail
