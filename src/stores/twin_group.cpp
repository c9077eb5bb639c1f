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
  const Array members = read_finite(file, group + "/members", {3 * twins.count()});
  for (Index n = 0; n < members.size(); ++n) {
    const double number = members.data()[n];
    if (number < 0 || number > limits::skies)
      refuse("{}/members holds {}, which is no simulation's number", group, number);
    twins.members[n / 3][n % 3] = static_cast<Index>(number);
  }
  return twins;
}

}  // namespace modal::detail
