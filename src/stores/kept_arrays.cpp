#include "stores/kept_arrays.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/limits.hpp"
#include "core/refuse.hpp"

namespace modal::detail {
namespace {

Geometry stored_geometry(const Hdf5Reader& file, const std::string& group, double pixels) {
  if (!file.has(group + "/car")) return {std::min(std::lround(std::sqrt(pixels / 12)), limits::nside)};
  const std::vector<double> grid = file.numbers(group + "/car");
  const auto is_usual = [](double value) { return value >= 0 && value <= limits::car_pixels; };
  if (grid.size() != 5 || !std::all_of(grid.begin(), grid.end(), is_usual) || grid[3] == 0) return {};
  return {0, {std::lround(grid[0]), std::lround(grid[1]), grid[2], grid[3], grid[4]}};
}

Map read_map(const Hdf5Reader& file, const std::string& group) {
  const std::vector<double> values = file.numbers(group + "/values");
  const std::vector<int> runs =
      file.has(group + "/runs") ? file.integers(group + "/runs") : std::vector(values.size(), 1);
  const bool are_runs =
      runs.size() == values.size() && std::all_of(runs.begin(), runs.end(), [](int n) { return n > 0; });
  const double pixels = std::accumulate(runs.begin(), runs.end(), 0.0);
  Map map{stored_geometry(file, group, pixels), {}};
  if (!are_runs || pixels < 1 || static_cast<double>(map.geometry.pixels()) != pixels) refuse("{} is not a map", group);
  for (std::size_t n = 0; n < runs.size(); ++n) map.values.insert(map.values.end(), runs[n], values[n]);
  return map;
}

}  // namespace

void write_kept_arrays(Hdf5Writer& file, const KeptArrays& arrays) {
  std::vector<std::string> keys;
  for (const auto& [key, map] : arrays) {
    const Pixels& pixels = map.values;
    keys.push_back(key);
    if (const CarGrid& grid = map.geometry.car; map.geometry.is_car()) {
      file.write("/arrays/" + key + "/car",
                 std::vector{static_cast<double>(grid.rows), static_cast<double>(grid.points), grid.first_colatitude,
                             grid.step, grid.first_longitude});
    }
    std::vector<double> values;
    std::vector<Index> runs;
    for (const double value : pixels) {
      if (values.empty() || value != values.back()) {
        values.push_back(value);
        runs.push_back(0);
      }
      ++runs.back();
    }
    const bool is_shorter = 2 * runs.size() < pixels.size();
    file.write("/arrays/" + key + "/values", is_shorter ? values : pixels);
    if (is_shorter) file.write_integers("/arrays/" + key + "/runs", runs);
  }
  if (!keys.empty()) file.write("/arrays/keys", keys);
}

KeptArrays read_kept_arrays(const Hdf5Reader& file) {
  KeptArrays arrays;
  if (!file.has("/arrays")) return arrays;
  for (const std::string& key : file.texts("/arrays/keys")) arrays[key] = read_map(file, "/arrays/" + key);
  return arrays;
}

}  // namespace modal::detail
