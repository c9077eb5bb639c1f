#include "readers/mask_values.hpp"

#include <algorithm>
#include <cmath>

#include "core/refuse.hpp"

namespace modal::detail {
namespace {

constexpr double usual_threshold = 0.5;

/// Returns the area of the pixels whose values pass the test, over the whole sky's.
template <class Test>
double fraction_where(const Geometry& geometry, const Pixels& values, const Test& test) {
  double sum = 0;
  for_each_area(geometry, [&](Index n, double area) { sum += test(values[n]) ? area : 0; });
  return sum / (4 * pi);
}

/// The mean squares of a mask, and of the differences between neighbours of the data, in some pixels.
struct Roughness {
  double pixels = 0, of_mask = 0, of_data = 0;
};

}  // namespace

bool has_taper(const Pixels& values) {
  return std::any_of(values.begin(), values.end(), [](double value) { return value > 0.01 && value < 0.99; });
}

Map cut_mask(const MapFile& file, Pixels values, const MaskRequest& request, Reporter& reporter) {
  const Geometry& geometry = file.geometry();
  const auto outside =
      std::find_if(values.begin(), values.end(), [](double value) { return value < -0.01 || value > 1.01; });
  if (outside != values.end()) {
    refuse(
        "{}: has the value {:g}, but a mask lies between 0 and 1; if it is in another column, set {}: {{file: ..., "
        "column: ...}}, and if it is a map of the depth, give it as experiment.{}.hits",
        file.name(), *outside, request.key, letter(request.field));
  }
  const double threshold = request.threshold.value_or(usual_threshold);
  const double fsky = fraction_where(geometry, values, [=](double value) { return value >= threshold; });
  if (fsky == 0) refuse("{}: masks every pixel; a mask is 0 where masked and 1 where observed", file.name());
  reporter.note(fmt::format(
      "{} mask: {}, {}, fsky {:.3f}{}", letter(request.field), file.name(), geometry.describe(), fsky,
      has_taper(values) ? fmt::format("; its taper is cut at {:g}, since filling takes its place", threshold) : ""));
  // An image is NaN beyond its own pixels.
  const double held =
      file.image() ? fraction_where(geometry, values, [](double value) { return !std::isnan(value); }) : 1;
  const double seen = fraction_where(geometry, values, [](double value) { return value > 0.01; });
  const double whole = fraction_where(geometry, values, [](double value) { return value > 0.99; });
  if (!request.threshold && (fsky < 0.75 * seen || whole < 0.25 * seen)) {
    reporter.warn(
        fmt::format("{}: is 1 in only {:.0f}% of its pixels that are not 0, and a cut at 0.5 drops {:.0f}% of them; if "
                    "it holds weights, "
                    "give it as experiment.{}.hits, or else set {}: {{file: ..., threshold: 0.5}}",
                    file.name(), 100 * whole / seen, 100 * (1 - fsky / seen), letter(request.field), request.key));
  } else if (!request.threshold && fsky < 0.3 * held) {
    reporter.warn(fmt::format(
        "{}: leaves only {:.0f}% of {}; is it 1 where masked? If not, set {}: {{file: ..., threshold: 0.5}}",
        file.name(), 100 * fsky / held, file.image() ? "its pixels" : "the sky", request.key));
  }
  for (double& value : values) value = value >= threshold ? 1 : 0;
  return {geometry, std::move(values)};
}

void check_data_for_taper(const MapFile& data, const MapFile& file, const Pixels& values, const MaskRequest& request,
                          Reporter& reporter) {
  if (request.threshold.value_or(usual_threshold) > 0.95 || !file.geometry().matches(data.geometry())) return;
  const Pixels mask = regraded({file.geometry(), values}, data.geometry());
  const Pixels map = data.pixels(data.parts({{request.field}}).front());
  // The width of CAR pixels changes with the latitude, and their height does not.
  const Index neighbour = data.geometry().is_car() ? data.geometry().car.points : 1;
  Roughness edge;
  Roughness core;
  for (Index n = 0; n + neighbour < length(map); ++n) {
    const double difference = map[n + neighbour] - map[n];
    if (!(mask[n] > 0.05) || (mask[n] > 0.7 && mask[n] < 0.9) || !(std::abs(difference) > 0)) continue;
    Roughness& sums = mask[n] > 0.7 ? core : edge;
    sums = {sums.pixels + 1, sums.of_mask + mask[n] * mask[n], sums.of_data + difference * difference};
  }
  if (std::min(edge.pixels, core.pixels) < 200) return;
  const double found = edge.of_data / edge.pixels / (core.of_data / core.pixels);
  const double if_tapered = edge.of_mask / edge.pixels / (core.of_mask / core.pixels);
  if (found > std::pow(if_tapered, 0.4)) return;
  reporter.warn(
      fmt::format("{}: fades where {} does, so it seems to have that taper already, which lowers fNL; give the map "
                  "without it, or keep "
                  "only the flat top with {}: {{file: ..., threshold: 0.99}}",
                  data.name(), file.name(), request.key));
}

}  // namespace modal::detail
