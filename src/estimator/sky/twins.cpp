#include "estimator/sky/twins.hpp"

#include <algorithm>
#include <cmath>

namespace modal::detail {

bool can_have_twins(const Observer& observer) {
  // Above 2 nside, HEALPix's rings fold the orders of white pixels onto each other.
  const bool is_coarse = !observer.geometry().is_car() && observer.order().lmax > 2 * observer.geometry().nside;
  const std::vector<ObservedField>& fields = observer.experiment().fields;
  const auto folds = [&](const ObservedField& own) { return is_coarse && FieldRecipe(observer, own).pixel_noise > 0; };
  return observer.has_footprint() && std::none_of(fields.begin(), fields.end(), folds);
}

std::vector<std::vector<RingPair>> rings_beyond(const Observer& observer) {
  if (!observer.geometry().is_car()) return {};
  const CarGrid& belt = observer.geometry().car;
  const auto rows_within = [&](double angle) {
    return std::max<Index>(static_cast<Index>(angle / belt.step + 0.01), 0);
  };
  const Index above = rows_within(belt.first_colatitude);
  CarGrid sphere = belt;
  sphere.first_colatitude = std::max(belt.colatitude(-above), 0.0);
  sphere.rows += above + rows_within(pi - belt.colatitude(belt.rows - 1));
  if (sphere.rows == belt.rows) return {};

  const Index room = observer.geometry().pixels();
  std::vector<std::vector<RingPair>> parts;
  Index used = room;
  for (RingPair ring : car_quadrature(sphere, observer.order().lmax).rings) {
    Index wanted = 0;
    for (Index* first : {&ring.north, &ring.south}) {
      if (*first >= above * belt.points && *first < above * belt.points + room) *first = -1;
      wanted += *first < 0 ? 0 : ring.points;
    }
    if (wanted == 0) continue;
    if (used + wanted > room) {
      parts.emplace_back();
      used = 0;
    }
    for (Index* first : {&ring.north, &ring.south}) {
      if (*first >= 0) *first = std::exchange(used, used + ring.points);
    }
    parts.back().push_back(ring);
  }
  return parts;
}

void draw_white_map(const Draws& draws, Draws::Stream stream, const std::vector<RingPair>& rings, Index part,
                    float* map) {
  for_each_on_host("Modal::Twins::pixels", 2 * length(rings), [&](Index n) {
    const RingPair& ring = rings[n / 2];
    const Index first = n % 2 == 0 ? ring.north : ring.south;
    if (first < 0) return;
    draws.normal_pairs(stream, {first / 2, (first + ring.points) / 2}, part,
                       reinterpret_cast<std::complex<float>*>(map + first));
    const auto rms = static_cast<float>(1 / std::sqrt(ring.weight));
    std::for_each_n(map + first, ring.points, [=](float& value) { value *= rms; });
  });
}

WhitenedSky make_twin(const Observer& observer, const Draws& draws, WhitenedSky unit_noise) {
  const Experiment& experiment = observer.experiment();
  const MultipoleOrder order = observer.order();
  for (Index x = 0; x < length(experiment.fields); ++x) {
    const ObservedField& observed = experiment.fields[x];
    std::vector<float> rms(order.lmax + 1);
    for (Index l = 0; l <= order.lmax; ++l) {
      if (observer.has_weight(x, l))
        rms[l] = static_cast<float>(observer.response(observed, l) *
                                    std::sqrt(experiment.instruments[observed.field].deconvolved_noise(l)));
    }
    std::complex<float>* own = &unit_noise[x * order.count()];
    for_each_on_host("Modal::Twins::noise", order.lmax + 1, [&](Index m) {
      for (Index l = m; l <= order.lmax; ++l) own[order(l, m)] *= rms[l];
    });
    add_parts(draws, FieldRecipe(observer, observed).signal, own);
  }
  WhitenedSky twin = observer.whiten({std::move(unit_noise)});
  // The Gram matrix also counts the multipoles that the beam has drowned, which the whitening has set to 0.
  for (Index x = 0; x < length(experiment.fields); ++x) {
    DrawnPart drowned{x == 0 ? Draws::signal_t : Draws::signal_e, std::vector<double>(order.lmax + 1)};
    for (Index l = experiment.fields[x].lmin; l <= experiment.fields[x].lmax; ++l)
      drowned.amplitudes[l] = observer.has_weight(x, l) ? 0 : 1;
    if (std::count(drowned.amplitudes.begin(), drowned.amplitudes.end(), 1.0) > 0)
      add_parts({draws.seed, Draws::drowned, draws.sky}, {drowned}, &twin[x * order.count()]);
  }
  return twin;
}

}  // namespace modal::detail
