#include "estimator/sky/inpainting.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "core/backend.hpp"
#include "core/memory.hpp"
#include "harmonics/pixelisation.hpp"

namespace modal::detail {
namespace {

constexpr float damping = 0.8F;

template <int Lanes>
struct PackOf {
  using Type [[gnu::vector_size(Lanes * sizeof(float))]] = float;
};

template <class Body>
void for_each_pixel(Index count, const Body& body) {
  for_pieces_on_host("Modal::Inpainting::pixels", count, [&](Interval piece) {
    for (Index n = piece.begin; n < piece.end; ++n) body(n);
  });
}

}  // namespace

Inpainter::Inpainter(const Mask& mask, const Geometry& geometry) {
  const std::unique_ptr<PixelTree> tree = pixel_tree(geometry);
  std::vector<int> ring = large_vector<int>(tree->size());
  for_pieces_on_host("Modal::Inpainting::order", length(ring),
                     [&](Interval piece) { tree->ring_numbers(piece, &ring[piece.begin]); });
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
    tree->neighbours(pixels.data() + piece.begin, piece.size(), finest.neighbours.data() + piece.begin);
  });
  for (int n = 0; n < finest.size(); ++n) {
    for (int& other : finest.neighbours[n]) {
      if (other >= 0 && place[other] < 0) borders_.push_back({n, ring[other]});
      other = other < 0 || place[other] < 0 ? static_cast<int>(finest.size()) : place[other];
    }
  }
  for (Index side = tree->side(); side > 1; side /= 2) levels_.push_back(coarsened(levels_.back(), pixels));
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

template <int Lanes>
class Inpainter::Solver {
 public:
  explicit Solver(const std::vector<Level>& levels) {
    for (const Level& level : levels) {
      const auto zeros = [&] { return large_vector<Cell>(level.size() + 1); };
      vectors_.push_back({zeros(), zeros(), zeros()});
    }
    sum_ = large_vector<Cell>(levels.front().size() + 1);
    direction_ = large_vector<Cell>(length(sum_));
  }

  int fill(const Inpainter& grid, float* maps, Index count, Index pixels, double tolerance) {
    const std::array<float, Lanes> scales = take_borders(grid, maps, count, pixels);
    const int iterations = solve(grid.levels_, tolerance);
    for_each_pixel(length(grid.ring_numbers_), [&](Index n) {
      for (Index map = 0; map < count; ++map)
        maps[map * pixels + grid.ring_numbers_[n]] = iterations > 0 ? scales[map] * sum_[n].lanes[map] : 0;
    });
    return iterations;
  }

  void spread(const Inpainter& grid, float* maps, Index count, Index pixels, float kept, const float* factors) {
    Vectors& own = vectors_.front();
    const std::vector<int>& numbers = grid.ring_numbers_;
    for_each_pixel(length(numbers), [&](Index n) {
      own.right_side[n].lanes = Pack{};
      for (Index map = 0; map < count; ++map) own.right_side[n].lanes[map] = maps[map * pixels + numbers[n]];
    });
    cycle(grid.levels_);
    for_each_pixel(length(numbers), [&](Index n) {
      const Pack sum = own.solution[n].lanes + kept / factors[numbers[n]] * own.right_side[n].lanes;
      for (Index map = 0; map < count; ++map) maps[map * pixels + numbers[n]] = sum[map];
    });
  }

 private:
  using Pack = typename PackOf<Lanes>::Type;
  struct Cell {
    Pack lanes;
  };
  /// With one more entry, a 0, at which the observed neighbours point.
  using Values = std::vector<Cell>;
  struct Vectors {
    Values right_side, solution, work;
  };
  using Sums = std::array<double, Lanes>;

  /// The sum of body(n), in pieces that do not depend on the threads.
  template <class Body>
  static Sums sum_over(Index count, const Body& body) {
    std::vector<Cell> parts(ceil_div(count, 4096));
    const auto sum_part = [&](Index part) {
      Pack sum{};
      for (Index n = part * 4096; n < std::min(count, (part + 1) * 4096); ++n) sum += body(n);
      parts[part].lanes = sum;
    };
    for_each_if_large("Modal::Inpainting::sum", length(parts), 8 * count, sum_part);
    Sums sums{};
    for (const Cell& part : parts) {
      for (int lane = 0; lane < Lanes; ++lane) sums[lane] += part.lanes[lane];
    }
    return sums;
  }

  /// The sum of a pixel's neighbours on the finest level.
  static Pack around(const Level& level, const Values& x, Index n) {
    const auto [a, b, c, d] = level.neighbours[n];
    return (x[a].lanes + x[b].lanes) + (x[c].lanes + x[d].lanes);
  }

  /// b - A x on a coarser one.
  static Pack residual_of(const Level& level, const Vectors& own, Index n) {
    Pack residual = own.right_side[n].lanes - level.diagonal[n] * own.solution[n].lanes;
    for (int side = 0; side < 4; ++side)
      residual += level.weights[n][side] * own.solution[level.neighbours[n][side]].lanes;
    return residual;
  }

  /// Sets the right side, with each map scaled to 1. Returns the scales.
  std::array<float, Lanes> take_borders(const Inpainter& grid, const float* maps, Index count, Index pixels) {
    Values& residual = vectors_.front().right_side;
    for_each_pixel(length(residual), [&](Index n) { residual[n].lanes = Pack{}; });
    std::array<float, Lanes> scales{};
    for (Index map = 0; map < count; ++map) {
      const float* values = maps + map * pixels;
      for (const auto& [n, pixel] : grid.borders_) scales[map] = std::max(scales[map], std::abs(values[pixel]));
      const float inverse = scales[map] > 0 ? 1 / scales[map] : 0;
      for (const auto& [n, pixel] : grid.borders_) residual[n].lanes[map] += values[pixel] * inverse;
    }
    return scales;
  }

  /// Sums residual(child) into the right side of the next level, and solves that.
  template <class Residual>
  void descend(const std::vector<Level>& levels, std::size_t depth, const Residual& residual) {
    const Level& coarse = levels[depth + 1];
    Vectors& own = vectors_[depth + 1];
    for_each_pixel(coarse.size(), [&](Index n) {
      Pack sum{};
      for (int child = coarse.first_child[n]; child < coarse.first_child[n + 1]; ++child) sum += residual(child);
      own.right_side[n].lanes = sum;
      own.solution[n].lanes = damping / coarse.diagonal[n] * sum;
    });
    coarse_cycle(levels, depth + 1);
  }

  /// From a level's first relaxation to its solution.
  void coarse_cycle(const std::vector<Level>& levels, std::size_t depth) {
    const Level& level = levels[depth];
    Vectors& own = vectors_[depth];
    const auto relax = [&](int sweeps) {
      for (int sweep = 0; sweep < sweeps; ++sweep) {
        for_each_pixel(level.size(), [&](Index n) {
          own.work[n].lanes = own.solution[n].lanes + damping / level.diagonal[n] * residual_of(level, own, n);
        });
        std::swap(own.solution, own.work);
      }
    };
    if (depth + 1 == levels.size()) return relax(20);
    relax(1);
    descend(levels, depth, [&](Index n) { return residual_of(level, own, n); });
    const Values& correction = vectors_[depth + 1].solution;
    for_each_pixel(level.size(), [&](Index n) { own.solution[n].lanes += correction[level.parent[n]].lanes; });
    relax(2);
  }

  /// From the finest right side to its solution, and their product. The cycle is symmetric, as conjugate gradients
  /// need. The first relaxation, of zeros, is a multiple of the right side, and is never stored.
  Sums cycle(const std::vector<Level>& levels) {
    const Level& level = levels.front();
    Vectors& own = vectors_.front();
    const Values& b = own.right_side;
    constexpr float step = damping / 4;
    const bool has_parents = levels.size() > 1;
    if (has_parents)
      descend(levels, 0, [&](Index n) { return (1 - damping) * b[n].lanes + step * around(level, b, n); });
    for_each_pixel(level.size(), [&](Index n) {
      own.work[n].lanes = step * b[n].lanes + (has_parents ? vectors_[1].solution[level.parent[n]].lanes : Pack{});
    });
    return sum_over(level.size(), [&](Index n) {
      own.solution[n].lanes = (1 - damping) * own.work[n].lanes + step * (b[n].lanes + around(level, own.work, n));
      return own.solution[n].lanes * b[n].lanes;
    });
  }

  int solve(const std::vector<Level>& levels, double tolerance) {
    const Level& level = levels.front();
    Vectors& own = vectors_.front();
    const auto product = [&](Index n) { return 4 * direction_[n].lanes - around(level, direction_, n); };
    Sums first{};
    Sums earlier{};
    std::array<bool, Lanes> is_done{};
    for (int iteration = 0; iteration < 200; ++iteration) {
      const Sums energy = cycle(levels);
      if (iteration == 0) first = energy;
      Pack kept{};
      for (int lane = 0; lane < Lanes; ++lane) {
        is_done[lane] = is_done[lane] || energy[lane] <= tolerance * tolerance * first[lane];
        kept[lane] = iteration == 0 || is_done[lane] ? 0 : static_cast<float>(energy[lane] / earlier[lane]);
      }
      if (std::count(is_done.begin(), is_done.end(), false) == 0) return iteration;
      for_each_pixel(level.size(),
                     [&](Index n) { direction_[n].lanes = own.solution[n].lanes + kept * direction_[n].lanes; });
      const Sums curvature = sum_over(level.size(), [&](Index n) { return product(n) * direction_[n].lanes; });
      Pack step{};
      for (int lane = 0; lane < Lanes; ++lane)
        step[lane] = is_done[lane] ? 0 : static_cast<float>(energy[lane] / curvature[lane]);
      for_each_pixel(level.size(), [&](Index n) {
        sum_[n].lanes = (iteration > 0 ? sum_[n].lanes : Pack{}) + step * direction_[n].lanes;
        own.right_side[n].lanes -= step * product(n);
      });
      earlier = energy;
    }
    throw std::runtime_error("the filling of the mask does not converge");
  }

  std::vector<Vectors> vectors_;  ///< of each level
  Values sum_, direction_;
};

int Inpainter::fill(float* maps, Index count, Index pixels, double tolerance) {
  if (count == 1) return Solver<1>(levels_).fill(*this, maps, 1, pixels, tolerance);
  if (!of_several_) of_several_ = std::make_shared<Solver<4>>(levels_);
  int iterations = 0;
  for (Index first = 0; first < count; first += 4) {
    const int own =
        of_several_->fill(*this, maps + first * pixels, std::min<Index>(4, count - first), pixels, tolerance);
    iterations = std::max(iterations, own);
  }
  return iterations;
}

void Inpainter::spread(float* maps, Index count, Index pixels, float kept, const float* factors) {
  if (!of_several_) of_several_ = std::make_shared<Solver<4>>(levels_);
  for (Index first = 0; first < count; first += 4)
    of_several_->spread(*this, maps + first * pixels, std::min<Index>(4, count - first), pixels, kept, factors);
}

}  // namespace modal::detail
