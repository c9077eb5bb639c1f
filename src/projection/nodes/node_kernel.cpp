#include "projection/nodes/node_kernel.hpp"

#include <cmath>

#include "numerics/linear_algebra.hpp"
#include "projection/costs.hpp"
#include "projection/nodes/fused_pair.hpp"
#include "projection/nodes/node_layout.hpp"
#include "projection/nodes/pair_space.hpp"
#include "projection/nodes/triple_weights.hpp"

namespace modal::detail {
namespace {

template <class Weights>
class NodeJob final : public Job {
 public:
  NodeJob(const Problem& problem, NodeTables tables, std::vector<PairRow> rows, Weights weights,
          const Parallelism& parallelism)
      : size_(with_radii(problem.size, length(tables.radial_weights))),
        weights_(std::move(weights)),
        space_(std::move(rows), pair_costs(size_, weights_.scratch_per_partner())),
        blocking_(choose_blocking(size_, parallelism)),
        executor_(parallelism, blocking_.useful_workers),
        tables_(std::move(tables)),
        late_(share("Modal::Nodes::late", tables_.late)),
        projected_(share("Modal::Nodes::projected", tables_.projected)),
        radial_weights_(upload("Modal::Nodes::radial_weights", tables_.radial_weights)),
        ordering_columns_(upload("Modal::Nodes::ordering_columns", ordering_columns(problem))),
        expansion_(expand_in_pairs(problem.primordial_modes)),
        fused_(problem.primordial_modes, p(), size_.primordial_functions, size_.radii, space_.most_thirds()),
        fused_scratch_("Modal::Nodes::fused", is_fused() ? fused_.scratch_size() * executor_.team_size() : 0,
                       executor_),
        weight_scratch_("Modal::Nodes::weight_scratch", weights_.scratch_per_partner() * blocking_.piece_pairs,
                        executor_),
        w_("Modal::Nodes::W", space_.most_thirds() * blocking_.piece_pairs, executor_),
        a_("Modal::Nodes::A", unfused(space_.most_thirds() * p() * blocking_.block_pairs), executor_),
        s_("Modal::Nodes::S", unfused(rows_of(projected_) * p() * blocking_.block_pairs), executor_),
        x_("Modal::Nodes::X", unfused(size_.radii * size_.primordial_pairs * blocking_.batch_pairs), executor_),
        v_("Modal::Nodes::V", unfused(size_.primordial_pairs * products() * blocking_.batch_pairs), executor_),
        u_("Modal::Nodes::U", blocking_.tiles.rows() * blocking_.piece_pairs, executor_),
        z_("Modal::Nodes::Z", blocking_.tiles.width * p() * p() * p(), executor_),
        y_(uninitialised("Modal::Nodes::Y", blocking_.tiles.rows() * p(), blocking_.pieces)),
        middles_(uninitialised("Modal::Nodes::middles", blocking_.pieces, p())),
        sum_("Modal::Nodes::sum", size_.primordial_modes, size_.late_modes) {}

  Index units() const override { return space_.pairs(); }

  double work_before(Index unit) const override { return space_.work_before(unit); }

  Index advance(Interval units) override {
    std::vector<PairSpace::Piece> pieces;
    const Index batch_end = executor_.uses_teams() ? units.end : units.begin + blocking_.batch_pairs;
    while (units.size() > 0 && length(pieces) < blocking_.pieces) {
      const PairSpace::Piece piece = space_.first_piece(units, blocking_.piece_pairs);
      // One reduction serves one assignment of fields.
      if (!pieces.empty() && piece.row.fields != pieces.front().row.fields) break;
      if (units.begin + piece.partners.size() > batch_end) break;
      pieces.push_back(piece);
      units.begin += piece.partners.size();
    }
    const auto [middle, partner, third] = pieces.front().row.fields;
    const Index assignment = middle + size_.fields * (partner + size_.fields * third);
    std::stable_sort(pieces.begin(), pieces.end(), [](const auto& a, const auto& b) { return a.work > b.work; });
    // Each piece has its own column of Y, so the order in which workers take them has no effect on the result.
    executor_.run("Modal::Nodes::sum_pieces", executor_.uses_teams() ? length(pieces) : 1,
                  [&](const auto& worker, Index slot) { sum_pieces(worker, pieces, slot); });
    executor_.run("Modal::Nodes::reduce", blocking_.tiles.count,
                  [&](const auto& worker, Index tile) { reduce(worker, length(pieces), assignment, tile); });
    Kokkos::fence();
    return units.begin;
  }

  std::vector<double> sum() const override {
    std::vector<double> result(sum_.size());
    download(sum_, result.data());
    return result;
  }

 private:
  bool is_fused() const { return std::is_same_v<Weights, IntegralWeights> && executor_.uses_teams(); }
  /// The fused steps need none of the buffers of the others.
  Index unfused(Index doubles) const { return is_fused() ? 0 : doubles; }
  Index p() const { return size_.late_functions; }
  Index products() const { return p() * size_.primordial_functions; }

  /// A team takes one piece, in blocks that stay in its cache.
  template <class Team>
  void sum_pieces(const Team& team, const std::vector<PairSpace::Piece>& pieces, Index slot) const {
    const PairSpace::Piece& piece = pieces[slot];
    const Index count = piece.partners.size();
    const Block w = weights_of(team, piece);
    const Block u = u_.block(team, blocking_.tiles.rows(), count);
    if (is_fused()) team.for_each_item(count, [&](Index c) { sum_fused(team, piece, c, w, u); });
    const Index blocks = is_fused() ? 0 : ceil_div(count, blocking_.block_pairs);
    for (Index block = 0; block < blocks; ++block) {
      const Interval some = part_of({0, count}, block, blocks);
      const Block s = s_.block(team, rows_of(projected_), p() * some.size());
      sum_thirds(team, piece, some, w, s);
      for (Index first = 0; first < some.size(); first += blocking_.batch_pairs) {
        const Interval batch{first, std::min(first + blocking_.batch_pairs, some.size())};
        const Block x = x_.block(team, size_.radii, size_.primordial_pairs * batch.size());
        pair_nodes(team, piece, some.begin + first, x);
        sum_radii(team, x, columns_of(s, scaled(batch, p())), columns_of(u, shifted(batch, some.begin)));
      }
    }
    sum_partners(team, piece, u, slot);
  }

  /// A device takes all the pieces, whose products over the radii make one batch.
  void sum_pieces(const BatchWorker& device, const std::vector<PairSpace::Piece>& pieces, Index /*slot*/) const {
    std::vector<Interval> places;
    places.reserve(pieces.size());
    for (const PairSpace::Piece& piece : pieces)
      places.push_back(shifted({0, piece.partners.size()}, places.empty() ? 0 : places.back().end));
    const Index count = places.back().end;
    const Block s = s_.block(device, rows_of(projected_), p() * count);
    const Block x = x_.block(device, size_.radii, size_.primordial_pairs * count);
    const Block u = u_.block(device, blocking_.tiles.rows(), count);
    for (Index n = 0; n < length(pieces); ++n) {
      sum_thirds(device, pieces[n], {0, places[n].size()}, weights_of(device, pieces[n]),
                 columns_of(s, scaled(places[n], p())));
      pair_nodes(device, pieces[n], 0, columns_of(x, scaled(places[n], size_.primordial_pairs)));
    }
    sum_radii(device, x, s, u);
    for (Index n = 0; n < length(pieces); ++n) sum_partners(device, pieces[n], columns_of(u, places[n]), n);
  }

  template <class Worker>
  Block weights_of(const Worker& worker, const PairSpace::Piece& piece) const {
    const Legs legs{piece.row.middle, piece.partners, piece.row.thirds_of(piece.partners.begin)};
    Block w = w_.block(worker, legs.thirds.size(), legs.partners.size());
    weights_.fill(worker, legs, weight_scratch_.block(worker, weights_.scratch_per_partner(), columns_of(w)), w);
    return w;
  }

  /// S[r, k'; k, c] = sum over a of q~_k'(r, a) A[a; k, c], for some of the piece's partners.
  template <class Worker>
  void sum_thirds(const Worker& worker, const PairSpace::Piece& piece, Interval some, const Block& w,
                  const Block& s) const {
    const PairRow& row = piece.row;
    const Index first_partner = piece.partners.begin + some.begin;
    const Interval thirds = row.thirds_of(first_partner);
    const Block a = a_.block(worker, thirds.size(), p() * some.size());
    weigh_thirds(worker, block_of(w, shifted(thirds, -row.thirds_of(piece.partners.begin).begin), some),
                 rows_of(late_, thirds), row.equal_third - thirds.begin, row.equal_partner - first_partner, a);
    worker.gemm(Op::plain, Op::plain, columns_of(projected_, thirds), a, 0.0, s);
  }

  /// X, from this one of the piece's partners on.
  template <class Worker>
  void pair_nodes(const Worker& worker, const PairSpace::Piece& piece, Index first, const Block& x) const {
    pair_projected(worker, whole(projected_), piece.row.middle, piece.partners.begin + first, borrow(radial_weights_),
                   expansion_.pairs(), x);
  }

  /// Y[k, n', j] = sum over the piece's partners of U[k, n'; c] q_j(c)
  template <class Worker>
  void sum_partners(const Worker& worker, const PairSpace::Piece& piece, const Block& u, Index slot) const {
    const Block y(y_.data() + slot * y_.stride(1), rows_of(u), p());
    worker.gemm(Op::plain, Op::plain, u, rows_of(late_, piece.partners), 0.0, y);
    copy_row(worker, rows_of(late_, {piece.row.middle, piece.row.middle + 1}), rows_of(middles_, {slot, slot + 1}));
  }

  /// Column c of U from that of W, which it spoils.
  void sum_fused(const TeamWorker& team, const PairSpace::Piece& piece, Index c, const Block& w, const Block& u) const {
    const PairRow& row = piece.row;
    const Interval thirds = row.thirds_of(piece.partners.begin);
    const Index partner = piece.partners.begin + c;
    for (Index a = 0; a < thirds.size(); ++a)
      w(a, c) *= share_of_orderings(thirds.begin + a == row.equal_third, partner == row.equal_partner);
    const auto projected = [&](Index node) { return projected_.data() + node * projected_.stride(1); };
    const double* own =
        fused_({thirds.size(), &w(0, c), late_.data() + thirds.begin, rows_of(late_), projected(thirds.begin),
                projected(row.middle), projected(partner), radial_weights_.data()},
               fused_scratch_.block(team, fused_.scratch_size(), team.member() + 1).data() +
                   team.member() * fused_.scratch_size());
    const ModeTiles tiles = blocking_.tiles;
    const Index height = fused_.height();
    double* out = &u(0, c);
    for (Index first = 0; first < tiles.modes; first += tiles.width) {
      const Index count = std::min(tiles.width, tiles.modes - first);
      for (Index k = 0; k < tiles.functions; ++k, out += tiles.width) {
        for (Index n = 0; n < count; ++n) out[n] = own[k + height * (first + n)];
        std::fill(out + count, out + tiles.width, 0);
      }
    }
  }

  /// V[i'j'; k', k; c] = sum over r of X[r, i'j'; c] S[r, k'; k, c], and from it U.
  template <class Worker>
  void sum_radii(const Worker& worker, const Block& x, const Block& s, const Block& u) const {
    const Index radii = size_.radii;
    const Index pairs = size_.primordial_pairs;
    const Index count = columns_of(u);
    const Block v = v_.block(worker, pairs, products() * count);
    worker.batched_gemm(Op::transposed, count, {columns_of(x, {0, pairs}), radii * pairs},
                        {ConstBlock(s.data(), radii, products()), radii * products()},
                        {columns_of(v, {0, products()}), pairs * products()});
    symmetrise(worker, ConstBlock(v.data(), pairs * size_.primordial_functions, p() * count), expansion_.three_terms(),
               pairs, blocking_.tiles, u);
  }

  /// Z[n'; k, i, j] = sum over pieces of Y[k, n', j] q_i(b), for one tile of n', and from it Gamma'.
  template <class Worker>
  void reduce(const Worker& worker, Index pieces, Index assignment, Index tile) const {
    const ModeTiles& tiles = blocking_.tiles;
    const Index run = tiles.width * p();
    const Block z = z_.block(worker, run, p() * p());
    for (Index j = 0; j < p(); ++j) {
      const Index first = j * tiles.rows() + tile * run;
      worker.gemm(Op::plain, Op::plain, block_of(y_, {first, first + run}, {0, pieces}), rows_of(middles_, {0, pieces}),
                  0.0, columns_of(z, {j * p(), (j + 1) * p()}));
    }
    add_orderings(worker, ConstBlock(z.data(), tiles.width, p() * p() * p()), borrow(ordering_columns_),
                  6 * size_.late_modes * assignment,
                  rows_of(sum_, {tile * tiles.width, std::min((tile + 1) * tiles.width, tiles.modes)}));
  }

  ProblemSize size_;
  Weights weights_;
  PairSpace space_;
  Blocking blocking_;
  Executor executor_;
  NodeTables tables_;

  ConstMatrix late_;       ///< (node, i)
  ConstMatrix projected_;  ///< (r + radii * i', node)
  Vector<const double> radial_weights_;
  Vector<const int> ordering_columns_;
  PairViews expansion_;
  FusedPair fused_;

  Scratch fused_scratch_, weight_scratch_;
  Scratch w_;       ///< (third, partner): the triples' weights
  Scratch a_;       ///< (third, k + p partner): those times the third's late functions
  Scratch s_;       ///< (r + radii k', k + p partner): summed over the thirds
  Scratch x_;       ///< (r, i'j' + pairs partner): the symmetrised projected functions of a pair of nodes
  Scratch v_;       ///< (i'j', k' + p' k + p p' partner): summed over the radii
  Scratch u_;       ///< (row of ModeTiles, partner): gathered into primordial modes
  Scratch z_;       ///< (n' of a tile, k + p i + p^2 j): summed over all nodes
  Matrix y_;        ///< (row of U + ModeTiles::rows() * j, piece): summed over the partners
  Matrix middles_;  ///< (piece, i): q_i(b)
  Matrix sum_;      ///< (n', n)
};

}  // namespace

std::unique_ptr<Job> direct_job(const Problem& problem, bool gosper, const Parallelism& parallelism) {
  const ParityOrder order{problem.size.lmin, problem.size.lmax};
  const std::vector<Node> nodes = for_each_field(order.multipoles(), problem.size.fields);
  NodeTables tables = tables_at(problem, nodes, first_indices(problem.size.radii), problem.radial_weights);
  std::vector<Index> multipoles;
  for (Index a = 0; a < length(nodes); ++a) {
    const auto [field, l] = nodes[a];
    const double factor = static_cast<double>(2 * l + 1) * problem.leg_weight(field, l);
    for (Index i = 0; i < tables.late.extent(0); ++i) tables.late(i, a) *= factor;
    multipoles.push_back(l);
  }
  return std::make_unique<NodeJob<MultipoleWeights>>(
      problem, std::move(tables), triangle_rows(order, problem.size.fields),
      MultipoleWeights(multipoles, TriangleWeight(order.lmax, gosper)), parallelism);
}

SampledJob sampled_job(const Problem& problem, const Sampling& sampling, const LegendreTable& legendre,
                       const Parallelism& parallelism) {
  // Phi_a(mu) = sum over l of (2l + 1) m(l) phi_a(l) P_l(mu)
  const std::vector<Index> multipoles = legendre.order().multipoles();
  const double scale = 1 / std::cbrt(8 * pi);
  Array series(sampling.cardinal.shape());
  for (Index a = 0; a < series.extent(0); ++a) {
    for (Index n = 0; n < length(multipoles); ++n) {
      const Index l = multipoles[n];
      series(a, n) = scale * static_cast<double>(2 * l + 1) * problem.leg_weight(sampling.nodes[a].field, l) *
                     sampling.cardinal(a, l - problem.size.lmin);
    }
  }
  const IntegralWeights weights(series, legendre, parallelism);
  NodeTables tables = tables_at(problem, sampling.nodes, sampling.radii, sampling.radial_weights);
  return {std::make_unique<NodeJob<IntegralWeights>>(problem, std::move(tables),
                                                     full_rows(nodes_by_field(sampling.nodes, problem.size.fields)),
                                                     weights, parallelism),
          weights.cubed_norms()};
}

}  // namespace modal::detail
