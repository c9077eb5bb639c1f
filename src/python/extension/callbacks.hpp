#pragma once

// The ways back into Python from a computation that runs without the GIL.

#include <nanobind/nanobind.h>

#include <exception>
#include <functional>
#include <string>

#include "core/reporter.hpp"
#include "keys/shape_keys.hpp"

namespace modal::detail {

namespace nb = nanobind;

/// Messages quote the user's files, which may be in any encoding.
inline nb::bytes as_bytes(const std::string& text) { return nb::bytes(text.data(), text.size()); }

inline std::string as_string(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }

/// One call into the library. `listener` has the methods note, warn and progress, and `evaluate(number, parameters, k1,
/// k2, k3)` for the shapes that are Python's.
class Call final : public Reporter {
 public:
  explicit Call(nb::handle listener) : listener_(listener) {}

  /// Runs `work` without the GIL. The library hands errors from rank to rank as text, so the first exception that
  /// Python raises meanwhile, KeyboardInterrupt among them, is kept aside and raised from here as itself.
  void run(const std::function<void()>& work);

  ShapeMakers shape_makers(Index count);

  void note(const std::string& message) override;
  void warn(const std::string& message) override;
  void progress(const std::string& stage, double fraction) override;

 private:
  /// Runs `action` with the GIL, unless Python has raised. Says whether it still has not.
  bool in_python(const std::function<void()>& action);

  static bool should_stop();

  nb::handle listener_;
  std::exception_ptr raised_;
};

}  // namespace modal::detail
