#include "core/limits.hpp"
#include "core/refuse.hpp"
#include "readers/transfer_file.hpp"
#include "stores/result_groups.hpp"

namespace modal::detail {

void write_twin_samples(Hdf5Writer& file, const std::string& group, const TwinSamples& twins) {
  if (twins.count() == 0) return;
  std::vector<Index> members;
  for (const auto& triple : twins.members) members.insert(members.end(), triple.begin(), triple.end());
  file.write_integers(group + "/members", members);
  file.integer_attribute(group, "simulations", twins.simulations);
  file.write(group + "/seen", twins.seen);
  file.write(group + "/whole", twins.whole);
  file.write(group + "/noise", twins.noise);
}

TwinSamples read_twin_samples(const Hdf5Reader& file, const std::string& group, const BandBases& bases) {
  if (!file.has(group)) return {};
  const auto rows = [&](const char* name) {
    const Index count = file.array(group + name, 2).extent(0);
    if (count < 2) refuse("{}{} has {} rows; it needs at least 2", group, name, count);
    return read_finite(file, group + name, {count, length(bases.late_modes)});
  };
  TwinSamples twins{{}, rows("/seen"), {}, rows("/noise")};
  twins.whole = read_finite(file, group + "/whole", twins.seen.shape());
  twins.members.resize(twins.seen.extent(0));
  const auto number_in = [&](double value, const char* place) {
    if (!(value >= 0 && value <= limits::skies))
      refuse("{}{} holds {}, which is no number of simulations", group, place, value);
    return static_cast<Index>(value);
  };
  twins.simulations = number_in(file.number_attribute("simulations", group), "");
  const Array members = read_finite(file, group + "/members", {3 * twins.count()});
  for (Index n = 0; n < members.size(); ++n) twins.members[n / 3][n % 3] = number_in(members.data()[n], "/members");
  return twins;
}

}  // namespace modal::detail
