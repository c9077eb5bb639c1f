#include "python/extension/callbacks.hpp"

#include <nanobind/ndarray.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/string.h>

#include <stdexcept>
#include <utility>

#include "parallel/signals.hpp"
#include "shapes/shape_values.hpp"

namespace modal::detail {
namespace {

/// The package's lock lets in one call at a time, but a shape may make another from within it.
Call* innermost = nullptr;

using Column = nb::ndarray<nb::numpy, const double, nb::ndim<1>, nb::c_contig>;

/// A copy that Python owns, since a shape may keep or change its arguments.
nb::object copied(const std::vector<double>& values) {
  using Copy = nb::ndarray<nb::numpy, double, nb::ndim<1>>;
  return Copy(const_cast<double*>(values.data()), {values.size()}).cast(nb::rv_policy::copy);
}

}  // namespace

void Call::run(const std::function<void()>& work) {
  Call* const outer = std::exchange(innermost, this);
  use_stop_test(should_stop);
  std::exception_ptr failure;
  {
    const nb::gil_scoped_release released;
    try {
      work();
    } catch (...) {
      failure = std::current_exception();
    }
  }
  innermost = outer;
  if (raised_ || failure) std::rethrow_exception(raised_ ? raised_ : failure);
}

bool Call::in_python(const std::function<void()>& action) {
  if (raised_) return false;
  const nb::gil_scoped_acquire acquired;
  try {
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    action();
  } catch (...) {
    raised_ = std::current_exception();
  }
  return !raised_;
}

bool Call::should_stop() {
  return innermost && !innermost->in_python([] {});
}

void Call::note(const std::string& message) {
  in_python([&] { listener_.attr("note")(as_bytes(message)); });
}

void Call::warn(const std::string& message) {
  Reporter::warn(message);
  in_python([&] { listener_.attr("warn")(as_bytes(message)); });
}

void Call::progress(const std::string& stage, double fraction) {
  in_python([&] { listener_.attr("progress")(as_bytes(stage), fraction); });
}

ShapeMakers Call::shape_makers(Index count) {
  const auto values = [this](Index number, const Parameters& parameters, const Sides& k) {
    std::vector<double> result;
    const bool succeeded = in_python([&] {
      const auto column =
          nb::cast<Column>(listener_.attr("evaluate")(number, parameters, copied(k[0]), copied(k[1]), copied(k[2])));
      result.assign(column.data(), column.data() + column.size());
    });
    if (!succeeded || result.size() != k[0].size()) throw std::runtime_error("a shape failed in Python");
    return result;
  };
  ShapeMakers makers;
  for (Index number = 0; number < count; ++number) {
    makers.emplace_back([=](const Parameters& parameters) {
      return ArrayFunction{[=](const Sides& k) { return values(number, parameters, k); }};
    });
  }
  return makers;
}

}  // namespace modal::detail
