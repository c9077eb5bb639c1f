#include "projection/nodes/pair_space.hpp"

#include <cmath>
#include <numeric>

#include "basis/modes.hpp"

namespace modal::detail {

namespace {

void add_triangle_rows(const ParityOrder& order, const std::array<Index, 3>& fields, Index most_l1,
                       std::vector<PairRow>& rows) {
  const auto node = [&](int side, Index position) { return fields[side] * (order.lmax - order.lmin + 1) + position; };
  for (Index l2 = order.lmin; l2 <= order.lmax; ++l2) {
    // l3 = l2 + parity, l2 + parity + 2, ...; l1 has that parity and runs from l3 - l2 to l2.
    for (const Index parity : {0, 1}) {
      const Index highest_l1 = std::min(l2, most_l1) - (std::min(l2, most_l1) + parity) % 2;
      const Index widest_gap = std::min(highest_l1, order.lmax - l2);
      if (highest_l1 < order.lmin || widest_gap < parity) continue;
      const Index middle = order.position(l2);
      const Index first_partner = node(1, order.position(l2 + parity));
      rows.push_back({node(0, middle),
                      {first_partner, first_partner + (widest_gap - parity) / 2 + 1},
                      {node(2, order.positions(parity).begin), node(2, order.position(highest_l1) + 1)},
                      node(2, order.position(parity)),
                      node(1, middle),
                      node(2, middle),
                      fields});
    }
  }
}

}  // namespace

std::vector<PairRow> triangle_rows(const ParityOrder& order, Index fields, Index most_l1) {
  std::vector<PairRow> rows;
  for (Index assignment = 0; assignment < fields * fields * fields; ++assignment) {
    add_triangle_rows(order, assigned_fields(assignment, fields), most_l1, rows);
  }
  return rows;
}

std::vector<PairRow> full_rows(const std::vector<Index>& nodes) {
  const Index all = std::accumulate(nodes.begin(), nodes.end(), Index{0});
  const auto nodes_of = [&](Index field) { return field == 0 ? Interval{0, nodes[0]} : Interval{nodes[0], all}; };
  std::vector<PairRow> rows;
  // Of three nodes, two are of one field. They make the pair.
  for (Index paired = 0; paired < length(nodes); ++paired) {
    const Interval own = nodes_of(paired);
    for (Index third = 0; third < length(nodes); ++third) {
      for (Index middle = own.begin; middle < own.end; ++middle) {
        Interval partners{own.begin, middle + 1};
        Interval thirds = third == paired ? Interval{middle, own.end} : nodes_of(third);
        // Within one field either side can hold the partners, and taking the shorter halves the number of pairs.
        if (third == paired && partners.size() > thirds.size()) std::swap(partners, thirds);
        rows.push_back(
            {middle, partners, thirds, -all, middle, third == paired ? middle : -1, {paired, paired, third}});
      }
    }
  }
  return rows;
}

PairSpace::PairSpace(std::vector<PairRow> rows, PairCosts costs) : rows_(std::move(rows)), costs_(costs) {
  for (const PairRow& row : rows_) {
    pairs_before_.push_back(pairs_before_.back() + row.partners.size());
    work_before_.push_back(work_before_.back() + work_in_row(row, row.partners.size()));
    most_thirds_ = std::max(most_thirds_, row.thirds.size());
  }
}

double PairSpace::work_in_row(const PairRow& row, Index pairs) const {
  // Partner t lacks max(0, t + lead) of the row's thirds.
  const auto series = [](Index last) { return last > 0 ? last * (last + 1) / 2 : 0; };
  const Index lead = row.slide - row.thirds.begin;
  const Index triples = pairs * row.thirds.size() - (series(pairs - 1 + lead) - series(lead - 1));
  const double each_pair = costs_.pair + costs_.row / static_cast<double>(row.partners.size());
  return each_pair * static_cast<double>(pairs) + costs_.triple * static_cast<double>(triples);
}

Index PairSpace::row_of(Index pair) const {
  return std::upper_bound(pairs_before_.begin(), pairs_before_.end(), pair) - pairs_before_.begin() - 1;
}

double PairSpace::work_before(Index pair) const {
  if (pair == pairs()) return work_before_.back();
  const Index row = row_of(pair);
  return work_before_[row] + work_in_row(rows_[row], pair - pairs_before_[row]);
}

PairSpace::Piece PairSpace::first_piece(Interval pairs, Index most_pairs) const {
  const Index number = row_of(pairs.begin);
  const PairRow& row = rows_[number];
  const Index first = pairs.begin - pairs_before_[number];
  const Index last = std::min(pairs.end - pairs_before_[number], row.partners.size());
  const auto work_up_to = [&](Index end) { return work_in_row(row, end) - work_in_row(row, first); };
  const double most_work = static_cast<double>(most_pairs) * work_before_.back() / static_cast<double>(this->pairs());
  const double parts =
      std::max(std::ceil(work_up_to(last) / most_work), static_cast<double>(ceil_div(last - first, most_pairs)));
  Index end = first + 1;
  while (end < std::min(last, first + most_pairs) && work_up_to(end) < work_up_to(last) / parts) ++end;
  return {row, {row.partners.begin + first, row.partners.begin + end}, work_up_to(end)};
}

}  // namespace modal::detail
