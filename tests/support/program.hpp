#pragma once

// The built program, run as a user would run it, in a folder of its own.

#include <sys/types.h>

#include <functional>
#include <string>
#include <vector>

#include "io/hdf5.hpp"
#include "support/brute_force.hpp"
#include "support/catch.hpp"
#include "support/places.hpp"

namespace modal::testing {

inline const Path inputs_folder = Path(source_folder) / "inputs";
inline const Path planck_transfer = inputs_folder / "planck2018.h5";

/// The modal_kokkos beside the tests' own program.
std::string program();

struct Outcome {
  int status;
  std::string out, err;
};

class Sandbox {
 public:
  Sandbox();
  ~Sandbox();
  Sandbox(const Sandbox&) = delete;
  Sandbox& operator=(const Sandbox&) = delete;

  Path operator/(const std::string& name) const { return folder_ / name; }

  void write(const std::string& name, const std::string& bytes) const;
  void write(const std::string& name, const Tables& tables, const std::function<void(Hdf5Writer&)>& more = {}) const;
  std::string read(const std::string& name) const;
  bool has(const std::string& name) const { return std::filesystem::exists(folder_ / name); }

  /// Starts a shell command in the folder; `finish` waits for it.
  pid_t start(const std::string& command) const;
  Outcome finish(pid_t process) const;
  Outcome shell(const std::string& command) const { return finish(start(command)); }

  /// Writes in.yaml and runs the program on it. `launcher` goes in front of the program's name.
  Outcome run(const std::string& yaml, const std::string& arguments = "", const std::string& launcher = "") const;

  /// The same, for a run that must succeed. Returns in.h5.
  Hdf5Reader result(const std::string& yaml, const std::string& arguments = "", const std::string& launcher = "") const;

 private:
  Path folder_;
};

inline std::string on_ranks(int ranks) { return mpiexec + std::string(" -n ") + std::to_string(ranks); }

/// A launcher whose first rank runs this command instead. Open MPI 5.0 crashes on its own way to say so.
inline std::string with_first_rank(int ranks, const std::string& command) {
  return on_ranks(ranks) + " sh -c 'test ${PMI_RANK:-$OMPI_COMM_WORLD_RANK} = 0 && exec " + command +
         "; exec \"$@\"' sh";
}

/// A table with these columns after the multipoles 0 to 400.
std::string curve_text(const std::string& heading, const std::vector<std::function<double(double)>>& columns);

/// The keys for a small run on the Planck transfer functions.
std::string small_sky(int lmax = 120, int modes = 20);

}  // namespace modal::testing
