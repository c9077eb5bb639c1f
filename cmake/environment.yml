# Everything that the build and the tests need, for a user without root (docs/building.md):
#   conda env create --file cmake/environment.yml && conda activate modal_kokkos
name: modal_kokkos
channels: [conda-forge]
dependencies:
  # Tools. macOS has an old bash, and lacks some of the core utilities.
  - c-compiler
  - cxx-compiler
  - cmake >=3.21
  - ninja
  - ccache
  - pkg-config
  - bash
  - coreutils
  - python >=3.11,<3.14
  - pip
  # Libraries
  - kokkos
  - kokkos-kernels
  - mpich
  - hdf5 =*=nompi*
  - openblas =*=pthreads*  # its OpenMP build crashes after a fork
  - yaml-cpp
  - fmt
  - cli11
  - muparser
  - xxhash
  - libiconv
  - catch2
  # For maps
  - cfitsio
  - healpix_cxx >=3.80
  - fftw =*=nompi*
  - zlib
