#!/usr/bin/env bash
# The benchmarks' versions of the paper's loops must compute Gamma'. usage: baselines.sh BUILD_FOLDER
set -euo pipefail
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
echo '{lmax: 61, late.modes: 17, primordial.modes: 23, radial.refine: 0.1, products: [tables]}' >small.yaml
"$1/modal_kokkos" small.yaml --quiet
"$1/modal_baselines" verify small.h5 61
