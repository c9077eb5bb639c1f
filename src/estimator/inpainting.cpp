#include "estimator/inpainting.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "core/backend.hpp"
#include "core/memory.hpp"

namespace modal::detail {
namespace {

constexpr float damping = 0.8F;

template <class Body>
void for_each_pixel(Index count, const Body& body) {
  for_pieces_on_host("Modal::Inpainting::pixels", count, [&](Interval piece) {
    for (Index n = piece.begin; n < piece.end; ++n) body(n);
  });
}

}  // namespace

/// The sum over the rows of visit(row, (A x)[row], A[row, row]).
template <class Visit>
double Inpainter::Level::for_each_row(const Values& x, const Visit& visit) const {
  return sum_pieces_on_host("Modal::Inpainting::stencil", size(), [&](Interval piece) {
    double sum = 0;
    for (Index n = piece.begin; weights.empty() && n < piece.end; ++n) {
      const auto [a, b, c, d] = neighbours[n];
      sum += visit(n, 4 * x[n] - ((x[a] + x[b]) + (x[c] + x[d])), 4.0F);
    }
    for (Index n = piece.begin; !weights.empty() && n < piece.end; ++n) {
      float product = diagonal[n] * x[n];
      for (int side = 0; side < 4; ++side) product -= weights[n][side] * x[neighbours[n][side]];
      sum += visit(n, product, diagonal[n]);
    }
    return sum;
  });
}

Inpainter::Inpainter(const Mask& mask, Index nside) {
  const NestedPixels nested(nside);
  std::vector<int> ring = large_vector<int>(pixel_count(nested.side()));
  for_pieces_on_host("Modal::Inpainting::order", length(ring),
                     [&](Interval piece) { nested.ring_numbers(piece, &ring[piece.begin]); });
  std::vector<int> pixels;
  std::vector<int> place = large_vector<int>(length(ring));
  for (int pixel = 0; pixel < length(ring); ++pixel) {
    place[pixel] = ring[pixel] < 0 || mask[ring[pixel]] ? -1 : static_cast<int>(pixels.size());
    if (place[pixel] < 0) continue;
    pixels.push_back(pixel);
    ring_numbers_.push_back(ring[pixel]);
  }
  Level& finest = levels_.emplace_back();
  finest.neighbours = large_vector<std::array<int, 4>>(length(pixels));
  for_pieces_on_host("Modal::Inpainting::neighbours", length(pixels), [&](Interval piece) {
    nested.neighbours(pixels.data() + piece.begin, piece.size(), finest.neighbours.data() + piece.begin);
  });
  for (int n = 0; n < finest.size(); ++n) {
    for (int& other : finest.neighbours[n]) {
      if (place[other] < 0) borders_.push_back({n, ring[other]});
      other = place[other] < 0 ? static_cast<int>(finest.size()) : place[other];
    }
  }
  for (Index side = nested.side(); side > 1; side /= 2) levels_.push_back(coarsened(levels_.back(), pixels));
  for (Level& level : levels_) {
    for (Values* values : {&level.right_side, &level.solution, &level.work})
      *values = large_vector<float>(level.size() + 1);
  }
  sum_ = direction_ = levels_.front().work;
}

/// Each parent stands for its masked children. Between parents, the summed couplings are twice too stiff for a smooth
/// solution, and are halved. The coupling to the observed pixels is cut less, since the border stays where it was.
Inpainter::Level Inpainter::coarsened(Level& fine, std::vector<int>& pixels) {
  Level coarse;
  std::vector<int> parents;
  for (int n = 0; n < fine.size(); ++n) {
    if (parents.empty() || parents.back() != pixels[n] / 4) {
      parents.push_back(pixels[n] / 4);
      coarse.first_child.push_back(n);
    }
    fine.parent.push_back(static_cast<int>(parents.size()) - 1);
  }
  coarse.first_child.push_back(static_cast<int>(fine.size()));
  const int count = static_cast<int>(parents.size());
  coarse.neighbours.assign(count, {count, count, count, count});
  coarse.weights.resize(count);
  coarse.diagonal.resize(count);
  for (Index n = 0; n < fine.size(); ++n) {
    const int own = fine.parent[n];
    float to_border = fine.weights.empty() ? 4 : fine.diagonal[n];
    for (int side = 0; side < 4; ++side) {
      const int other = fine.neighbours[n][side];
      if (other == fine.size()) continue;
      const float weight = fine.weights.empty() ? 1 : fine.weights[n][side];
      to_border -= weight;
      if (fine.parent[other] == own) continue;
      coarse.neighbours[own][side] = fine.parent[other];
      coarse.weights[own][side] += weight / 2;
      coarse.diagonal[own] += weight / 2;
    }
    coarse.diagonal[own] += 0.6F * std::max(to_border, 0.0F);
  }
  pixels = std::move(parents);
  return coarse;
}

/// From the level's right side to its solution. The cycle is symmetric, as conjugate gradients need.
void Inpainter::cycle(std::size_t depth) {
  Level& level = levels_[depth];
  const Values& b = level.right_side;
  const auto relax = [&] {
    level.for_each_row(level.solution, [&](Index n, float product, float diagonal) {
      level.work[n] = level.solution[n] + damping * (b[n] - product) / diagonal;
      return 0.0;
    });
    std::swap(level.solution, level.work);
  };
  for_each_pixel(level.size(),
                 [&](Index n) { level.solution[n] = damping * b[n] / (depth == 0 ? 4 : level.diagonal[n]); });
  const int further_sweeps = depth == 0 ? 0 : depth + 1 == levels_.size() ? 20 : 1;
  for (int sweep = 0; sweep < further_sweeps; ++sweep) relax();
  if (depth + 1 == levels_.size()) return;
  level.for_each_row(level.solution, [&](Index n, float product, float) {
    level.work[n] = b[n] - product;
    return 0.0;
  });
  Level& coarse = levels_[depth + 1];
  for_each_pixel(coarse.size(), [&](Index n) {
    float sum = 0;
    for (int child = coarse.first_child[n]; child < coarse.first_child[n + 1]; ++child) sum += level.work[child];
    coarse.right_side[n] = sum;
  });
  cycle(depth + 1);
  for_each_pixel(level.size(), [&](Index n) { level.solution[n] += coarse.solution[level.parent[n]]; });
  for (int sweep = 0; sweep <= further_sweeps; ++sweep) relax();
}

void Inpainter::blank(Pixels& map) const {
  for_each_pixel(length(ring_numbers_),
                 [&](Index n) { map[ring_numbers_[n]] = std::numeric_limits<double>::quiet_NaN(); });
}

int Inpainter::fill(Pixels& map, double tolerance) {
  Level& finest = levels_.front();
  const Index count = finest.size();
  Values& residual = finest.right_side;
  for (Values* values : {&residual, &sum_, &direction_}) std::fill(values->begin(), values->end(), 0);
  double scale = 0;
  for (const auto& [n, pixel] : borders_) scale = std::max(scale, std::abs(map[pixel]));
  for (const auto& [n, pixel] : borders_) residual[n] += scale > 0 ? static_cast<float>(map[pixel] / scale) : 0;

  int iteration = 0;
  for (double first_energy = 0, earlier_energy = 0;; ++iteration) {
    cycle(0);
    const Values& correction = finest.solution;
    const double energy = sum_pieces_on_host("Modal::Inpainting::energy", count, [&](Interval piece) {
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (Index n = piece.begin; n < piece.end; ++n) sum += residual[n] * correction[n];
      return sum;
    });
    if (iteration == 0) first_energy = energy;
    if (energy <= tolerance * tolerance * first_energy) break;
    if (iteration == 200) throw std::runtime_error("the filling of the mask does not converge");
    const auto kept = static_cast<float>(iteration == 0 ? 0 : energy / earlier_energy);
    for_each_pixel(count, [&](Index n) { direction_[n] = correction[n] + kept * direction_[n]; });
    const auto step = static_cast<float>(energy / finest.for_each_row(direction_, [&](Index n, float product, float) {
      finest.work[n] = product;
      return product * direction_[n];
    }));
    for_each_pixel(count, [&](Index n) {
      sum_[n] += step * direction_[n];
      residual[n] -= step * finest.work[n];
    });
    earlier_energy = energy;
  }
  for_each_pixel(count, [&](Index n) { map[ring_numbers_[n]] = scale * sum_[n]; });
  return iteration;
}

}  // namespace modal::detail
