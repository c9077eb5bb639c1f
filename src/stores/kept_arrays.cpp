#include "stores/kept_arrays.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/limits.hpp"
#include "core/refuse.hpp"

namespace modal::detail {
namespace {

std::vector<double> expanded(const std::vector<double>& values, const std::vector<int>& runs,
                             const std::string& group) {
  const bool are_runs =
      runs.size() == values.size() && std::all_of(runs.begin(), runs.end(), [](int n) { return n > 0; });
  const double nside = std::sqrt(std::accumulate(runs.begin(), runs.end(), 0.0) / 12);
  if (!are_runs || nside < 1 || nside > limits::nside || nside != std::round(nside)) refuse("{} is not a map", group);
  std::vector<double> pixels;
  for (std::size_t n = 0; n < runs.size(); ++n) pixels.insert(pixels.end(), runs[n], values[n]);
  return pixels;
}

}  // namespace

void write_kept_arrays(Hdf5Writer& file, const KeptArrays& arrays) {
  std::vector<std::string> keys;
  for (const auto& [key, pixels] : arrays) {
    keys.push_back(key);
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
  for (const std::string& key : file.texts("/arrays/keys")) {
    const std::string group = "/arrays/" + key;
    const std::vector<double> values = file.numbers(group + "/values");
    arrays[key] = expanded(
        values, file.has(group + "/runs") ? file.integers(group + "/runs") : std::vector(values.size(), 1), group);
  }
  return arrays;
}

}  // namespace modal::detail
