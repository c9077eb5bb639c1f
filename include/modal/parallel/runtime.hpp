#pragma once

namespace modal {

/// Starts MPI and Kokkos, unless the program already has, and ends what it started. Make one, on every rank, that
/// outlives all other calls. Unless OMP_NUM_THREADS is set, the ranks on a machine divide its cores among them.
class Runtime {
 public:
  Runtime();
  ~Runtime();
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;

 private:
  bool started_mpi_ = false;
  bool started_kokkos_ = false;
};

}  // namespace modal
