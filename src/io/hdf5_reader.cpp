#include <hdf5.h>

#include <algorithm>
#include <cmath>

#include "core/machine.hpp"
#include "core/memory.hpp"
#include "core/refuse.hpp"
#include "io/hdf5.hpp"

namespace modal::detail {
namespace {

bool is_numeric(hid_t type) { return H5Tget_class(type) == H5T_INTEGER || H5Tget_class(type) == H5T_FLOAT; }

bool has_signature(const Path& path) {
#if H5_VERSION_GE(1, 12, 0)
  return H5Fis_accessible(path.c_str(), H5P_DEFAULT) > 0;
#else
  return H5Fis_hdf5(path.c_str()) > 0;
#endif
}

hid_t open_for_reading(const Path& path) {
  hid_t file = H5Fopen(path.c_str(), H5F_ACC_RDONLY, hdf5_file_access());
  // A file that the host program has open must be opened as that was.
  if (file < 0) file = H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT);
  if (file < 0) refuse("{}", has_signature(path) ? "is a damaged or cut-off HDF5 file" : "is not an HDF5 file");
  return file;
}

}  // namespace

static_assert(std::is_same_v<hid_t, std::int64_t>, "HDF5 1.10 or later is needed");

Hdf5Handle::~Hdf5Handle() {
  if (is_valid()) H5Idec_ref(id_);
}

QuietHdf5::QuietHdf5() {
  // A handler of HDF5's first interface could not be put back, and so stays.
  unsigned is_current = 0;
  has_handler_ = H5Eauto_is_v2(H5E_DEFAULT, &is_current) >= 0 && is_current != 0 &&
                 H5Eget_auto2(H5E_DEFAULT, &handler_, &data_) >= 0;
  if (has_handler_) H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

QuietHdf5::~QuietHdf5() {
  H5Eclear2(H5E_DEFAULT);
  if (has_handler_) H5Eset_auto2(H5E_DEFAULT, handler_, data_);
}

void forgo_hdf5_clean_up() { H5dont_atexit(); }

Hdf5Handle hdf5_file_access() {
  Hdf5Handle access(H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0))
  H5Pset_file_locking(access, false, true);
#endif
  return access;
}

Hdf5Reader::Hdf5Reader(const Path& path) : file_(open_for_reading(path)) {}

bool Hdf5Reader::has(const std::string& name) const {
  return Hdf5Handle(H5Oopen(file_, name.c_str(), H5P_DEFAULT)).is_valid();
}

Hdf5Handle Hdf5Reader::open_dataset(const std::string& name) const {
  Hdf5Handle dataset(H5Dopen2(file_, name.c_str(), H5P_DEFAULT));
  if (!dataset.is_valid()) refuse("has no dataset {}", name);
  return dataset;
}

std::vector<Index> Hdf5Reader::shape(const std::string& name) const {
  const Hdf5Handle space(H5Dget_space(open_dataset(name)));
  hsize_t extents[H5S_MAX_RANK];
  const int rank = H5Sget_simple_extent_dims(space, extents, nullptr);
  if (rank < 0) refuse("{} is damaged", name);
  return {extents, extents + rank};
}

Array Hdf5Reader::array(const std::string& name, Index rank) const {
  const Hdf5Handle dataset = open_dataset(name);
  if (!is_numeric(Hdf5Handle(H5Dget_type(dataset)))) refuse("{} does not hold real numbers", name);
  const std::vector<Index> extents = shape(name);
  if (rank >= 0 && length(extents) != rank) refuse("{} has {} axes; it must have {}", name, extents.size(), rank);
  double bytes = sizeof(double);
  for (const Index extent : extents) bytes *= static_cast<double>(static_cast<hsize_t>(extent));
  if (bytes > 1e8 && bytes > memory_bytes()) {
    refuse("{} needs {} of memory, and there are {}", name, format_bytes(bytes), format_bytes(memory_bytes()));
  }
  Array values = large_array(extents);
  if (!values.empty() && H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()) < 0) {
    refuse("{} cannot be read: it is damaged, or needs a filter that this HDF5 lacks", name);
  }
  return values;
}

std::vector<int> Hdf5Reader::integers(const std::string& name, Index rank) const {
  const Array values = array(name, rank);
  std::vector<int> result;
  for (const double value : values.values()) {
    if (!(value == std::round(value) && std::abs(value) <= 1e9)) {
      refuse("{}: entry {} is {}; it must be a whole number below 1e9", name, result.size(), value);
    }
    result.push_back(static_cast<int>(value));
  }
  return result;
}

std::vector<Mode> Hdf5Reader::modes(const std::string& name) const {
  if (const std::vector<Index> extents = shape(name); extents.size() != 2 || extents[1] != 3) {
    refuse("{} must have the shape (modes, 3)", name);
  }
  const std::vector<int> indices = integers(name, 2);
  std::vector<Mode> result(indices.size() / 3);
  for (Index n = 0; n < length(result); ++n) std::copy_n(&indices[3 * n], 3, result[n].begin());
  return result;
}

std::vector<std::string> Hdf5Reader::texts(const std::string& name) const {
  const Hdf5Handle dataset = open_dataset(name);
  const Hdf5Handle type(H5Dget_type(dataset));
  const std::vector<Index> extents = shape(name);
  if (extents.size() != 1 || extents[0] > 1'000'000 || H5Tis_variable_str(type) <= 0)
    refuse("{} is not a list of texts", name);
  std::vector<char*> pointers(extents[0]);
  if (!pointers.empty() &&
      H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, static_cast<void*>(pointers.data())) < 0) {
    refuse("{} is damaged", name);
  }
  std::vector<std::string> result;
  for (char* characters : pointers) {
    result.emplace_back(characters ? characters : "");
    H5free_memory(characters);
  }
  return result;
}

bool Hdf5Reader::has_attribute(const std::string& name, const std::string& object) const {
  return H5Aexists_by_name(file_, object.c_str(), name.c_str(), H5P_DEFAULT) > 0;
}

Hdf5Handle Hdf5Reader::open_attribute(const std::string& name, const std::string& object) const {
  Hdf5Handle attribute(H5Aopen_by_name(file_, object.c_str(), name.c_str(), H5P_DEFAULT, H5P_DEFAULT));
  if (!attribute.is_valid()) refuse("has no attribute {} on {}", name, object);
  if (H5Sget_simple_extent_npoints(Hdf5Handle(H5Aget_space(attribute))) != 1)
    refuse("the attribute {} must be one value", name);
  return attribute;
}

double Hdf5Reader::number_attribute(const std::string& name, const std::string& object) const {
  const Hdf5Handle attribute = open_attribute(name, object);
  double value = 0;
  if (!is_numeric(Hdf5Handle(H5Aget_type(attribute))) || H5Aread(attribute, H5T_NATIVE_DOUBLE, &value) < 0 ||
      !std::isfinite(value)) {
    refuse("the attribute {} is not a finite number", name);
  }
  return value;
}

std::string Hdf5Reader::text_attribute(const std::string& name, const std::string& object) const {
  const Hdf5Handle attribute = open_attribute(name, object);
  const Hdf5Handle type(H5Aget_type(attribute));
  char* characters = nullptr;
  if (H5Tis_variable_str(type) <= 0 || H5Aread(attribute, type, static_cast<void*>(&characters)) < 0 || !characters) {
    refuse("the attribute {} is not text", name);
  }
  std::string text = characters;
  H5free_memory(characters);
  return text;
}

Index Hdf5Reader::choice_attribute(const std::string& name, const std::string& object,
                                   const std::vector<std::string>& choices) const {
  const std::string text = text_attribute(name, object);
  const auto found = std::find(choices.begin(), choices.end(), text);
  if (found == choices.end()) refuse("the attribute {} has the unknown value '{}'", name, text);
  return found - choices.begin();
}

void Hdf5Reader::check_version(int newest) const {
  const double version = has_attribute("format_version") ? number_attribute("format_version") : 1;
  if (version < 1 || version != std::round(version))
    refuse("format_version is {}, which no release has written", version);
  if (version > newest)
    refuse("has format_version {}, and this release reads up to {}; use a newer modal_kokkos", version, newest);
}

}  // namespace modal::detail
