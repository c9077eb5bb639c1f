#include "fuzz/fits_headers.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <stdexcept>

#include "readers/fits_curves.hpp"
#include "readers/footprint_file.hpp"

namespace modal::testing {
namespace {

using namespace detail;
using Cards = std::vector<std::pair<std::string, std::string>>;

std::string header_of(const Cards& cards) {
  std::string text;
  for (const auto& [name, value] : cards) text += fmt::format("{:<8.8}= {:>20}{:50}", name, value, "").substr(0, 80);
  text += "END";
  text.resize(round_up(length(text), 2880), ' ');
  return text;
}

std::string fits_file_with(std::string_view lines) {
  Cards cards{{"XTENSION", "'BINTABLE'"}, {"BITPIX", "8"},   {"NAXIS", "2"},    {"NAXIS1", "12"},
              {"NAXIS2", "48"},           {"PCOUNT", "0"},   {"GCOUNT", "1"},   {"TFIELDS", "3"},
              {"TFORM1", "'J'"},          {"TFORM2", "'E'"}, {"TFORM3", "'E'"}, {"ORDERING", "'RING'"}};
  for (const std::string_view line : split(lines, "\n")) {
    const std::size_t equals = line.find('=');
    if (equals == std::string_view::npos) continue;
    const std::string name(trimmed(line.substr(0, equals)));
    const auto known = std::find_if(cards.begin(), cards.end(), [&](const auto& card) { return card.first == name; });
    // cfitsio 4.2 itself aborts on a column's title that has no quotes and fills its card.
    (known == cards.end() ? cards.emplace_back(name, "") : *known).second =
        trimmed(line.substr(equals + 1)).substr(0, 60);
  }
  std::string rows(2880, '\0');
  for (std::size_t row = 0; row < 48; ++row) {
    rows[12 * row + 3] = static_cast<char>(row);
    rows[12 * row + 4] = rows[12 * row + 8] = 0x3f;
  }
  return header_of({{"SIMPLE", "T"}, {"BITPIX", "8"}, {"NAXIS", "0"}}) + header_of(cards) + rows;
}

template <class Action>
void may_refuse_by_name(const Path& path, const Action& action) {
  try {
    action();
  } catch (const InputError& error) {
    if (std::string_view(error.what()).find(path.string()) != 0)
      throw std::logic_error(std::string("no file named: ") + error.what());
  }
}

void read_as_map(const Path& path, Field field) {
  MapFile file(path, {TemperatureUnit::kelvin});
  // A larger map is valid, but slow.
  if (file.geometry().pixels() > 768) return;
  file.coordinates();
  file.stated_format({{field}});
  Reporter reporter;
  for (const auto kind : {FootprintRequest::mask, FootprintRequest::variance})
    may_refuse_by_name(path, [&] { read_footprint_map(file, {kind, field, "key", {}, {}}, reporter); });
  if (!file.is_map()) file.multipoles({{field}}, 2.7);
  if (file.is_map() && file.is_nested()) file.maps({{field}}, 2.7, file.geometry());
}

}  // namespace

void exercise_fits_readers(std::string_view bytes) {
  const Path path = std::filesystem::temp_directory_path() / fmt::format("modal-fuzz-{}.fits", getpid());
  write_bytes(path, {fits_file_with(bytes)});
  may_refuse_by_name(path, [&] { read_fits_curves(path, NonFinite::refuse); });
  for (const Field field : {temperature, polarisation}) may_refuse_by_name(path, [&] { read_as_map(path, field); });
  std::filesystem::remove(path);
}

}  // namespace modal::testing
