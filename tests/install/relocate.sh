#!/usr/bin/env bash
# Installs, moves the prefix, and uses the program and the library from there.
# usage: relocate.sh BUILD_FOLDER MPIEXEC MPICXX
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

cmake --install "$1" --prefix "$scratch/first" >/dev/null
mv first moved
echo '{lmax: 100, late.modes: 10, primordial.modes: 10}' >small.yaml
moved/bin/modal_kokkos small.yaml
grep -aq "moved/share/modal_kokkos/planck2018.h5" small.h5

cp -r "$here/consumer" .
cmake -S consumer -B consumer/build "-DCMAKE_PREFIX_PATH=$scratch/moved" "-DMPI_CXX_COMPILER=$3" >/dev/null
cmake --build consumer/build
"$2" -n 3 consumer/build/consumer
