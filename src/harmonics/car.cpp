#include "harmonics/car.hpp"

#include <algorithm>
#include <cmath>
#include "core/memory.hpp"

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

class CarTransform final : public MapTransform {
 public:
  CarTransform(const CarGrid& grid, Index lmax, const Parallelism& parallelism)
      : belt_(grid), lmax_(lmax), parallelism_(parallelism), steps_(std::lround(pi / grid.step)) {
    const double halves = 2 * grid.first_colatitude / grid.step;
    is_regular_ =
        std::abs(pi / grid.step - static_cast<double>(steps_)) < 0.01 && std::abs(halves - std::round(halves)) < 0.01;
    is_on_poles_ = std::lround(halves) % 2 == 0;
  }

  std::vector<RingPair> rings() const override {
    std::vector<RingPair> pairs;
    for (Index north = 0, south = belt_.rows - 1; north <= south;) {
      const double from_north = belt_.colatitude(north);
      const double from_south = pi - belt_.colatitude(south);
      const bool are_mirrored = north < south && std::abs(from_north - from_south) < 1e-4 * belt_.step;
      const bool takes_north = are_mirrored || from_north <= from_south;
      const bool takes_south = are_mirrored || !takes_north;
      const double theta = std::min(from_north, from_south);
      // The recurrence takes the logarithm of the sine, so a ring on a pole moves by a hundredth of an arcsecond.
      const double cosine = std::min(std::cos(theta), 1 - 0x1p-50);
      const double sine = std::sqrt((1 - cosine) * (1 + cosine));
      pairs.push_back({cosine, std::log2(sine), 1, 2 * pi * weight_at(theta) / static_cast<double>(belt_.points),
                       highest_order(sine, lmax_), belt_.points, belt_.first_longitude,
                       takes_north ? north++ * belt_.points : -1, takes_south ? south-- * belt_.points : -1});
    }
    return pairs;
  }

  /// The weights are exact to half the highest multipole. Beyond that they fail only near the poles.
  int usual_iterations() const override {
    const double nearest = std::min(belt_.first_colatitude, pi - belt_.colatitude(belt_.rows - 1));
    return nearest < 8 * belt_.step && (!is_regular_ || 2 * lmax_ >= steps_) ? 3 : 0;
  }

  Pixels synthesise(const Multipoles& t) const override { return std::move(to_maps({&t}).front()); }

  std::array<Pixels, 2> synthesise(const Multipoles& e, const Multipoles& b) const override {
    std::vector<Pixels> maps = to_maps({&e, &b});
    return {std::move(maps[0]), std::move(maps[1])};
  }

 private:
  /// In cos(theta): Fejer's first rule, or that of Clenshaw and Curtis.
  double weight_at(double theta) const {
    if (!is_regular_) return belt_.step * std::max(std::sin(theta), belt_.step / 8);
    double sum = 1;
    for (Index k = 1; 2 * k <= steps_; ++k) {
      const auto order = static_cast<double>(2 * k);
      sum -= (2 * k == steps_ ? 1 : 2) * std::cos(order * theta) / (order * order - 1);
    }
    return (is_on_poles_ && theta < belt_.step / 2 ? 1 : 2) * sum / static_cast<double>(steps_);
  }

  template <class To, class From>
  static std::vector<To> joined(const std::vector<const std::vector<From>*>& parts) {
    std::vector<To> all = large_vector<To>(length(parts) * length(*parts.front()));
    auto next = all.begin();
    for (const auto* part : parts)
      next = std::transform(part->begin(), part->end(), next, [](From x) { return To(x); });
    return all;
  }

  template <class To, class From>
  static std::vector<std::vector<To>> parted(const std::vector<From>& all, Index parts) {
    std::vector<std::vector<To>> each(parts);
    for (Index n = 0; n < parts; ++n)
      each[n].assign(all.begin() + n * length(all) / parts, all.begin() + (n + 1) * length(all) / parts);
    return each;
  }

  PixelTransform of_one_sky(Index parts) const {
    return {grid(), {lmax_, parts > 1 ? 2 : 0, 1, parts > 1}, parallelism_};
  }

  std::vector<Pixels> to_maps(const std::vector<const Multipoles*>& fields) const {
    std::vector<float> maps = large_vector<float>(length(fields) * belt_.rows * belt_.points);
    of_one_sky(length(fields)).synthesise(joined<std::complex<float>>(fields).data(), maps.data());
    return parted<double>(maps, length(fields));
  }

  std::vector<Multipoles> to_fields(const std::vector<const Pixels*>& maps, int iterations) const {
    std::vector<std::complex<float>> fields(maps.size() * MultipoleOrder{lmax_}.count());
    of_one_sky(length(maps)).analyse_iterating(joined<float>(maps).data(), fields.data(), iterations);
    return parted<std::complex<double>>(fields, length(maps));
  }

  Multipoles analyse_scalar(const Pixels& map, int iterations) const override {
    return std::move(to_fields({&map}, iterations).front());
  }

  std::array<Multipoles, 2> analyse_spin(const Pixels& q, const Pixels& u, int iterations) const override {
    std::vector<Multipoles> fields = to_fields({&q, &u}, iterations);
    return {std::move(fields[0]), std::move(fields[1])};
  }

  CarGrid belt_;
  Index lmax_;
  Parallelism parallelism_;
  Index steps_;  ///< from pole to pole
  bool is_regular_, is_on_poles_;
};

}  // namespace

std::unique_ptr<PixelTree> car_tree(const CarGrid& grid) { return std::make_unique<CarTree>(grid); }

std::unique_ptr<MapTransform> car_transform(const CarGrid& grid, Index lmax, const Parallelism& parallelism) {
  return std::make_unique<CarTransform>(grid, lmax, parallelism);
}

}  // namespace modal::detail
