#include <hdf5.h>

#include <cerrno>
#include <cstring>
#include <stdexcept>

#include "io/hdf5.hpp"

namespace modal::detail {
namespace {

template <class Status>
Status checked(Status status, const std::string& what) {
  if (status < 0)
    throw std::runtime_error((errno != 0 ? std::strerror(errno) : "HDF5 failed") + (" (at " + what + ")"));
  return status;
}

Hdf5Handle text_type() {
  Hdf5Handle type(H5Tcopy(H5T_C_S1));
  H5Tset_size(type, H5T_VARIABLE);
  H5Tset_cset(type, H5T_CSET_UTF8);
  return type;
}

Hdf5Handle with_parent_groups() {
  Hdf5Handle properties(H5Pcreate(H5P_LINK_CREATE));
  H5Pset_create_intermediate_group(properties, 1);
  return properties;
}

}  // namespace

Hdf5Writer::Hdf5Writer(const Path& path)
    : path_(path),
      file_(checked(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, hdf5_file_access()), "its start")) {
  errno = 0;
}

/// An unfinished file is emptied, so that on a full disk HDF5 finds the room that it needs to close it.
Hdf5Writer::~Hdf5Writer() {
  if (std::error_code ignored; file_.is_valid()) std::filesystem::resize_file(path_, 0, ignored);
}

void Hdf5Writer::write_dataset(const std::string& name, const std::vector<Index>& shape, hid_t type,
                               const void* values) {
  const std::vector<hsize_t> extents(shape.begin(), shape.end());
  const Hdf5Handle space(H5Screate_simple(static_cast<int>(extents.size()), extents.data(), nullptr));
  Hdf5Handle dataset(
      checked(H5Dcreate2(file_, name.c_str(), type, space, with_parent_groups(), H5P_DEFAULT, H5P_DEFAULT), name));
  if (H5Sget_simple_extent_npoints(space) > 0)
    checked(H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values), name);
  checked(H5Dclose(dataset.release()), name);
}

void Hdf5Writer::write(const std::string& name, const Array& array) {
  write_dataset(name, array.shape(), H5T_NATIVE_DOUBLE, array.data());
}

void Hdf5Writer::write(const std::string& name, const std::vector<double>& values) {
  write_dataset(name, {length(values)}, H5T_NATIVE_DOUBLE, values.data());
}

void Hdf5Writer::write(const std::string& name, const std::vector<std::string>& texts) {
  std::vector<const char*> pointers(texts.size());
  for (std::size_t n = 0; n < texts.size(); ++n) pointers[n] = texts[n].c_str();
  write_dataset(name, {length(texts)}, text_type(), static_cast<const void*>(pointers.data()));
}

void Hdf5Writer::write(const std::string& name, const std::vector<Mode>& modes) {
  write_dataset(name, {length(modes), 3}, H5T_NATIVE_INT, modes.data());
}

void Hdf5Writer::write_integers(const std::string& name, const std::vector<Index>& values, Index columns) {
  static_assert(sizeof(Index) == sizeof(std::int64_t));
  const Index count = length(values);
  write_dataset(name, columns > 0 ? std::vector<Index>{count / columns, columns} : std::vector<Index>{count},
                H5T_NATIVE_INT64, values.data());
}

void Hdf5Writer::write_attribute(const std::string& object, const std::string& name, hid_t type, const void* value) {
  const Hdf5Handle existing(H5Oopen(file_, object.c_str(), H5P_DEFAULT));
  const Hdf5Handle created(
      existing.is_valid() ? -1 : H5Gcreate2(file_, object.c_str(), with_parent_groups(), H5P_DEFAULT, H5P_DEFAULT));
  const Hdf5Handle attribute(checked(H5Acreate2(existing.is_valid() ? existing : created, name.c_str(), type,
                                                Hdf5Handle(H5Screate(H5S_SCALAR)), H5P_DEFAULT, H5P_DEFAULT),
                                     name));
  checked(H5Awrite(attribute, type, value), name);
}

void Hdf5Writer::attribute(const std::string& object, const std::string& name, double value) {
  write_attribute(object, name, H5T_NATIVE_DOUBLE, &value);
}

void Hdf5Writer::attribute(const std::string& object, const std::string& name, const std::string& text) {
  const char* characters = text.c_str();
  write_attribute(object, name, text_type(), static_cast<const void*>(&characters));
}

void Hdf5Writer::integer_attribute(const std::string& object, const std::string& name, Index value) {
  write_attribute(object, name, H5T_NATIVE_INT64, &value);
}

void Hdf5Writer::close() {
  checked(H5Fflush(file_, H5F_SCOPE_LOCAL), "its end");
  checked(H5Fclose(file_.release()), "its end");
}

}  // namespace modal::detail
