#include "fuzz/readers.hpp"

#include <algorithm>
#include <cmath>

#include "io/units.hpp"
#include "io/yaml.hpp"
#include "readers/curve_file.hpp"
#include "readers/shape_file.hpp"
#include "readers/spectra_file.hpp"
#include "readers/text_files.hpp"

namespace modal::testing {
namespace {

using namespace detail;

template <class Action>
void may_refuse(const Action& action) {
  try {
    action();
  } catch (const InputError& error) {
    if (std::string_view(error.what()).substr(0, 4) != "file")
      throw std::logic_error(std::string("no file named: ") + error.what());
  }
}

void exercise_table(const TextTable& table) {
  const std::vector<double>& values = table.values.values();
  if (values.empty() || !std::all_of(values.begin(), values.end(), [](double x) { return std::isfinite(x); })) {
    throw std::logic_error("a table is empty or not finite");
  }
  Transfer transfer;
  transfer.cosmology.t_cmb = 1e-6;
  transfer.lensed = {{1, 1, 1, 1}, {0, 0, 0, 0}, {1, 1, 1, 1}};
  Reporter reporter;
  BasisChoice choice;
  may_refuse([&] { modes_in(table, 8); });
  may_refuse([&] { radii_in(table); });
  may_refuse([&] { basis_in(table, choice); });
  may_refuse([&] { noise_in(table, {}, {temperature, 2, 3}, transfer.lensed.tt, 1e-6, reporter); });
  may_refuse([&] { beam_in(table, {}, {polarisation, 2, 5}, reporter); });
  may_refuse([&] { shape_in(table, {}, {2e-9, 1, 0.05, 14000, 13800, 2.7}, 0, reporter).function(1, 2, 2.5); });
  may_refuse([&] { spectra_in(table, {}, transfer, {{temperature, 2, 3}, {polarisation, 2, 3}}, reporter); });
}

}  // namespace

void exercise_readers(std::string_view bytes) {
  if (const StatedUnit unit = unit_in(bytes); !unit.temperature && unit.power != 1)
    throw std::logic_error("a power of no unit");
  may_refuse([&] { exercise_table(parse_text_table(bytes, "file")); });
  may_refuse([&] { to_yaml(parse_yaml(bytes, "file")); });
}

}  // namespace modal::testing
