#!/usr/bin/env bash
# Fuzzes the readers of text, of units and of FITS headers, starting from the samples beside this script.
# usage: tests/fuzz/run.sh [SECONDS]   A failing input is left in build-fuzz; add it to the samples once it is fixed.
set -euo pipefail
cd "$(dirname "$0")/../.."
root=$PWD
# shellcheck source=cmake/bootstrap/system.sh
source "$root/cmake/bootstrap/system.sh"
install_packages clang libclang-rt-dev
# The readers are compiled again with instrumentation, and take the rest from the library.
[[ -e build/modal_kokkos ]] || ./bootstrap.sh build
library=$PWD/build/prefix/lib/any
mkdir -p build-fuzz/corpus
printf '#include "%s"\n' tests/fuzz/{main,readers,fits_headers}.cpp \
  src/io/{files,fits,text,text_table,heading,units,yaml,value}.cpp \
  src/readers/{text_files,spectra_file,curve_columns,curve_file,shape_file,fits_curves,map_file,footprint_file}.cpp \
  src/{basis/modes,cosmology/spectra,cosmology/radial_grid,shapes/shape_table,shapes/templates,core/machine}.cpp \
  >build-fuzz/all.cpp
# shellcheck disable=SC2046 # the flags are separate words
clang++ -std=c++17 -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
  "-L$library" "-Wl,-rpath,$library" -I. -Iinclude -Isrc -Ibuild/src/generated -Itests build-fuzz/all.cpp \
  $(pkg-config --cflags-only-I mpich) -lmodal -lyaml-cpp -lfmt -lcfitsio -lz -o build-fuzz/fuzz
build-fuzz/fuzz -max_total_time="${1:-60}" -max_len=400 -timeout=2 -artifact_prefix=build-fuzz/ build-fuzz/corpus tests/fuzz/samples
