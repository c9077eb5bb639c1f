#include "harmonics/pixelisation.hpp"

#include <algorithm>
#include <cmath>
namespace modal::detail {
namespace {

/// Squares that tile the belt, each in the order of Morton's curve.
class CarTree final : public PixelTree {
 public:
  explicit CarTree(const CarGrid& grid) : grid_(grid) {
    while (8 * side_ <= grid.rows) side_ *= 2;
    squares_in_row_ = ceil_div(grid.points, side_);
  }

  Index size() const override { return squares_in_row_ * side_ * round_up(grid_.rows, side_); }
  Index side() const override { return side_; }

  void ring_numbers(Interval places, int* numbers) const override {
    for (Index place = places.begin; place < places.end; ++place) {
      const auto [row, point] = pixel_at(place);
      *numbers++ = row < grid_.rows && point < grid_.points ? static_cast<int>(row * grid_.points + point) : -1;
    }
  }

  void neighbours(const int* places, Index count, std::array<int, 4>* found) const override {
    // Nothing flows through a pole.
    const bool has_north = grid_.colatitude(-1) < 0;
    const bool has_south = grid_.colatitude(grid_.rows) > pi;
    for (Index n = 0; n < count; ++n) {
      const auto [row, point] = pixel_at(places[n]);
      found[n] = {row > 0     ? place_at(row - 1, point)
                  : has_north ? places[n]
                              : -1,
                  place_at(row, (point + 1) % grid_.points),
                  row + 1 < grid_.rows ? place_at(row + 1, point)
                  : has_south          ? places[n]
                                       : -1,
                  place_at(row, (point + grid_.points - 1) % grid_.points)};
    }
  }

 private:
  static constexpr Index runs_of_bits[] = {0x55555555, 0x33333333, 0x0f0f0f0f, 0x00ff00ff, 0x0000ffff};

  static Index spread_bits(Index bits) {
    for (int n = 3; n >= 0; --n) bits = (bits | bits << (1 << n)) & runs_of_bits[n];
    return bits;
  }

  static Index even_bits(Index bits) {
    bits &= runs_of_bits[0];
    for (int n = 0; n < 4; ++n) bits = (bits | bits >> (1 << n)) & runs_of_bits[n + 1];
    return bits;
  }

  std::pair<Index, Index> pixel_at(Index place) const {
    const Index square = place / (side_ * side_);
    const Index within = place & (side_ * side_ - 1);
    return {square / squares_in_row_ * side_ + even_bits(within >> 1),
            square % squares_in_row_ * side_ + even_bits(within)};
  }

  int place_at(Index row, Index point) const {
    const Index square = row / side_ * squares_in_row_ + point / side_;
    return static_cast<int>(square * side_ * side_ + 2 * spread_bits(row & (side_ - 1)) +
                            spread_bits(point & (side_ - 1)));
  }

  CarGrid grid_;
  Index side_ = 1, squares_in_row_;
};

struct LatitudeRule {
  explicit LatitudeRule(const CarGrid& grid) : step(grid.step), steps(std::lround(pi / step)) {
    const double halves = 2 * grid.first_colatitude / step;
    is_regular =
        std::abs(pi / step - static_cast<double>(steps)) < 0.01 && std::abs(halves - std::round(halves)) < 0.01;
    is_on_poles = std::lround(halves) % 2 == 0;
  }

  /// The weight of a ring in cos(theta), by Fejer's first rule or by that of Clenshaw and Curtis.
  double weight_at(double theta) const {
    if (!is_regular) return step * std::max(std::sin(theta), step / 8);
    double sum = 1;
    for (Index k = 1; 2 * k <= steps; ++k) {
      const auto order = static_cast<double>(2 * k);
      sum -= (2 * k == steps ? 1 : 2) * std::cos(order * theta) / (order * order - 1);
    }
    return (is_on_poles && theta < step / 2 ? 1 : 2) * sum / static_cast<double>(steps);
  }

  double step;
  Index steps;  ///< from pole to pole
  bool is_regular, is_on_poles;
};

}  // namespace

std::unique_ptr<PixelTree> car_tree(const CarGrid& grid) { return std::make_unique<CarTree>(grid); }

RingQuadrature car_quadrature(const CarGrid& belt, Index lmax) {
  const LatitudeRule rule(belt);
  std::vector<RingPair> pairs;
  for (Index north = 0, south = belt.rows - 1; north <= south;) {
    const double from_north = belt.colatitude(north);
    const double from_south = pi - belt.colatitude(south);
    const bool are_mirrored = north < south && std::abs(from_north - from_south) < 1e-4 * belt.step;
    const bool takes_north = are_mirrored || from_north <= from_south;
    const bool takes_south = are_mirrored || !takes_north;
    const double theta = std::min(from_north, from_south);
    // The recurrence takes the logarithm of the sine, so a ring on a pole moves by a hundredth of an arcsecond.
    const double cosine = std::min(std::cos(theta), 1 - 0x1p-50);
    const double sine = std::sqrt((1 - cosine) * (1 + cosine));
    pairs.push_back({cosine, std::log2(sine), 1, 2 * pi * rule.weight_at(theta) / static_cast<double>(belt.points),
                     highest_order(sine, lmax), belt.points, belt.first_longitude,
                     takes_north ? north++ * belt.points : -1, takes_south ? south-- * belt.points : -1});
  }
  // The weights are exact to half the highest multipole. Beyond that they fail only near the poles.
  const double nearest = std::min(belt.first_colatitude, pi - belt.colatitude(belt.rows - 1));
  return {std::move(pairs), nearest < 8 * belt.step && (!rule.is_regular || 2 * lmax >= rule.steps) ? 3 : 0};
}

}  // namespace modal::detail
