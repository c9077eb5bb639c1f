#pragma once

// Whole datasets and attributes in and out of HDF5 files. No file is locked, and HDF5 prints nothing.

#include <modal/basis/mode.hpp>

#include <cstdint>
#include <string>
#include <vector>

#include "io/files.hpp"

namespace modal::detail {

/// An open HDF5 object.
class Hdf5Handle {
 public:
  explicit Hdf5Handle(std::int64_t id) : id_(id) {}
  ~Hdf5Handle();
  Hdf5Handle(Hdf5Handle&& other) noexcept : id_(other.release()) {}
  Hdf5Handle& operator=(Hdf5Handle&&) = delete;

  bool is_valid() const { return id_ >= 0; }
  operator std::int64_t() const { return id_; }
  std::int64_t release() { return std::exchange(id_, -1); }

 private:
  std::int64_t id_;
};

/// While this lasts HDF5 prints no errors. Then a host program has its own handler again.
class QuietHdf5 : Pinned {
 public:
  QuietHdf5();
  ~QuietHdf5();

 private:
  int (*handler_)(std::int64_t, void*) = nullptr;
  void* data_ = nullptr;
  bool has_handler_ = false;
};

/// Properties for opening or creating a file with no lock.
Hdf5Handle hdf5_file_access();

/// HDF5's clean-up at exit crashes on a file that could not be closed, as beyond a limit on its size. Only a process
/// of our own may forgo it, before any other call to HDF5.
void forgo_hdf5_clean_up();

/// Every failure is an InputError that names the dataset or attribute; the caller adds the file.
class Hdf5Reader {
 public:
  explicit Hdf5Reader(const Path& path);

  bool has(const std::string& name) const;
  std::vector<Index> shape(const std::string& name) const;

  /// Reads a dataset of any integer or float type. A negative `rank` accepts any number of axes.
  Array array(const std::string& name, Index rank = -1) const;
  std::vector<double> numbers(const std::string& name) const { return array(name, 1).values(); }
  std::vector<int> integers(const std::string& name, Index rank = 1) const;
  std::vector<Mode> modes(const std::string& name) const;
  std::vector<std::string> texts(const std::string& name) const;

  bool has_attribute(const std::string& name, const std::string& object = "/") const;
  double number_attribute(const std::string& name, const std::string& object = "/") const;
  std::string text_attribute(const std::string& name, const std::string& object = "/") const;
  /// Which of the choices the attribute names.
  Index choice_attribute(const std::string& name, const std::string& object,
                         const std::vector<std::string>& choices) const;

  /// Refuses a file whose format_version is later than `newest`. A file with none is of version 1.
  void check_version(int newest) const;

 private:
  Hdf5Handle open_dataset(const std::string& name) const;
  Hdf5Handle open_attribute(const std::string& name, const std::string& object) const;

  QuietHdf5 quiet_;
  Hdf5Handle file_;
};

/// Makes groups as they are needed. Every failure is a std::runtime_error.
class Hdf5Writer {
 public:
  explicit Hdf5Writer(const Path& path);
  ~Hdf5Writer();

  void write(const std::string& name, const Array& array);
  void write(const std::string& name, const std::vector<double>& values);
  void write(const std::string& name, const std::vector<std::string>& texts);
  void write(const std::string& name, const std::vector<Mode>& modes);
  void write_integers(const std::string& name, const std::vector<Index>& values, Index columns = 0);

  void attribute(const std::string& object, const std::string& name, double value);
  void attribute(const std::string& object, const std::string& name, const std::string& text);
  void integer_attribute(const std::string& object, const std::string& name, Index value);

  /// Closes the file, and throws unless everything reached it. The destructor cannot report that.
  void close();

 private:
  void write_dataset(const std::string& name, const std::vector<Index>& shape, std::int64_t type, const void* values);
  void write_attribute(const std::string& object, const std::string& name, std::int64_t type, const void* value);

  Path path_;
  QuietHdf5 quiet_;
  Hdf5Handle file_;
};

}  // namespace modal::detail
