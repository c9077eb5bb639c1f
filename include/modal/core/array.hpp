#pragma once

#include <cassert>
#include <cstddef>
#include <functional>
#include <numeric>
#include <stdexcept>
#include <utility>
#include <vector>

namespace modal {

/// The type of every size and index: signed, and 64 bits wide.
using Index = std::ptrdiff_t;

/// An owning array of doubles in C order (the last index is contiguous), as NumPy and HDF5 lay them out.
class Array {
 public:
  Array() = default;

  /// An array of zeros.
  explicit Array(std::vector<Index> shape) : shape_(std::move(shape)), values_(count(shape_)) {}

  Array(std::vector<Index> shape, std::vector<double> values) : values_(std::move(values)) {
    reshape(std::move(shape));
  }

  /// Gives the same values another shape.
  void reshape(std::vector<Index> shape) {
    if (values_.size() != count(shape)) throw std::invalid_argument("modal::Array: the values do not fill the shape");
    shape_ = std::move(shape);
  }

  const std::vector<Index>& shape() const { return shape_; }
  Index rank() const { return static_cast<Index>(shape_.size()); }
  Index extent(Index axis) const { return shape_.at(axis); }
  Index size() const { return static_cast<Index>(values_.size()); }
  bool empty() const { return values_.empty(); }

  double* data() { return values_.data(); }
  const double* data() const { return values_.data(); }
  const std::vector<double>& values() const { return values_; }

  /// Returns the entry at these indices, of which there is one for each axis.
  template <class... Indices>
  double& operator()(Indices... indices) {
    return values_[offset(indices...)];
  }

  template <class... Indices>
  const double& operator()(Indices... indices) const {
    return values_[offset(indices...)];
  }

 private:
  static std::size_t count(const std::vector<Index>& shape) {
    return std::accumulate(shape.begin(), shape.end(), Index{1}, std::multiplies<>());
  }

  template <class... Indices>
  Index offset(Indices... indices) const {
    assert(sizeof...(indices) == shape_.size());
    Index flat = 0;
    std::size_t axis = 0;
    ((assert(Index(indices) >= 0 && Index(indices) < shape_[axis]), flat = flat * shape_[axis++] + Index(indices)),
     ...);
    return flat;
  }

  std::vector<Index> shape_;
  std::vector<double> values_;
};

}  // namespace modal
