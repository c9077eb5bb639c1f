#!/usr/bin/env bash
# Fails if two object files of a CUDA build hold the same extended lambda, which may then call a null pointer on the host
# (src/core/worker.hpp). It needs no GPU. usage: tests/core/shared_lambdas.sh BUILD_FOLDER
set -euo pipefail

# nvcc gives an object a pointer to the copier of each lambda that it makes. Those of a file's own functions may share a
# name with another file's, and are left out.
shared_in() {
  find "$1" -name '*.o' -exec nm --defined-only {} \; | awk '/__nv_dl_tag.*fp_copier/ && !/__nv_dl_tag.*_GLOBAL__N_/ { print $3 }' | sort | uniq -d
}

# The search must find a planted case, or another nvcc has other names.
planted=$(mktemp -d)
trap 'rm -rf "$planted"' EXIT
cat >"$planted/both.cu" <<'SOURCE'
template <class Function> __global__ void kernel(Function function) { function(); }
template <class Value> void step(Value* to) { kernel<<<1, 1>>>([=] __host__ __device__() { *to = 1; }); }
void CALLER(int* to) { step(to); }
SOURCE
# shellcheck source=cmake/bootstrap/system.sh
source "$(dirname "$0")/../../cmake/bootstrap/system.sh"
nvcc=${CUDA_ROOT:-$MODAL_CACHE/cuda-11.8}/bin/nvcc
compiler=$(sed -n 's/^CMAKE_CXX_COMPILER:[A-Z]*=//p' "$1/CMakeCache.txt")
for caller in first second; do
  "$nvcc" -ccbin "$compiler" --extended-lambda "-DCALLER=$caller" -c "$planted/both.cu" -o "$planted/$caller.o"
done
if [[ -z $(shared_in "$planted") ]]; then
  echo "$0: does not find a lambda that it has planted in two objects" >&2
  exit 1
fi

shared=$(shared_in "$1")
if [[ -n $shared ]]; then
  printf 'These lambdas are in more than one object; move each to a .cpp file:\n%s\n' "$(c++filt <<<"$shared")" >&2
  exit 1
fi
echo "no lambda is in two objects"
