#include "readers/noise_values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace modal::detail {
namespace {

/// The words of a column's title, and of an image's file name, since an image often has no title.
struct Labels {
  Labels(const MapFile& file, Index column) : words(words_in(file.titles()[column])) {
    if (!file.image() || file.is_array()) return;
    for (const std::string& word : words_in(lower_case(Path(file.name()).filename().string()))) words.push_back(word);
  }

  /// Whether a word is one of these, but for digits at its end.
  bool has(const Names& wanted) const {
    return std::any_of(words.begin(), words.end(), [&](const std::string& word) {
      return std::count(wanted.begin(), wanted.end(), word.substr(0, word.find_last_not_of("0123456789") + 1)) > 0;
    });
  }

  Names words;
};

}  // namespace

int power_of_noise(const MapFile& file, Index column, const FootprintRequest& request, std::optional<int> given,
                   Reporter& reporter) {
  const bool says_inverse = request.kind != FootprintRequest::variance;
  const StatedUnit unit = file.written_unit(column);
  const int stated = unit.temperature && unit.temperature != TemperatureUnit::dimensionless ? unit.power : 0;
  const Labels labels(file, column);
  const bool is_named_inverse =
      labels.has({"ivar", "ivars", "inv", "invvar", "invcov", "invnoise", "ninv", "inverse", "weight", "weights"});
  // A column's own title outweighs its unit, and a file's name does not.
  const bool looks_inverse = stated == -2 || (is_named_inverse && !(file.image() && stated == 2));
  if (given == 2) return says_inverse || (looks_inverse && !file.image()) ? -2 : 2;
  if (given) return says_inverse ? -std::abs(*given) : *given;

  const auto doubt = [&](const char* finding, const char* taken, const char* own_units, const char* other_units) {
    reporter.warn(fmt::format("{}: {}, and is taken for {}; say so with {}: {{file: ..., units: {}}}, or else give {}",
                              file.name(), finding, taken, request.key, own_units, other_units));
  };
  const bool is_named_rms = labels.has({"rms", "std", "stddev", "sigma"});
  if (request.kind == FootprintRequest::hits) {
    if (stated == 2) doubt("has the unit of a variance", "hits", "1/muK2", "it under the key variance");
  } else if (says_inverse) {
    if (stated > 0 && !is_named_inverse)
      doubt("has the unit of a variance or an rms", "an inverse variance", "1/muK2", "it under the key variance");
  } else if (looks_inverse) {
    if (stated != -2 && labels.has({"weight", "weights"}))
      doubt("is named as weights", "an inverse variance", "1/muK2", "units: muK2");
    reporter.note(fmt::format("{}: holds the inverse of the variance", file.name()));
  } else if (is_named_rms && stated != 2) {
    if (stated != 1) doubt("is named as an rms", "one", "muK", "units: muK2");
    reporter.note(fmt::format("{}: holds the noise's rms", file.name()));
    return 1;
  } else if (stated == 1 && !labels.has({"var", "variance", "cov"})) {
    doubt("has the unit of an rms", "a variance", "muK2", "units: muK for an rms");
  }
  return says_inverse || looks_inverse ? -2 : 2;
}

void blank_unobserved(Pixels& values, int power) {
  // No real map lies beyond these bounds in any units.
  std::vector<double> sample;
  for (Index n = 0; n < length(values); n += 2 * (length(values) / 200'000) + 1) {
    if (values[n] > 1e-18 && values[n] < 1e18) sample.push_back(values[n]);
  }
  if (sample.empty()) return;
  // Round-off may fill most of a map of weights.
  const auto usual = sample.begin() + (power < 0 ? 99 : 50) * (length(sample) - 1) / 100;
  std::nth_element(sample.begin(), usual, sample.end());
  const double range = std::pow(1e5, std::abs(power));
  for (double& value : values)
    value = std::abs(value) < *usual / range || (power > 0 && value > *usual * range) ? 0 : value;
}

}  // namespace modal::detail
