#!/usr/bin/env bash
# Installs the last commit by pip from its git address into a new environment, and runs the module and the command.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

python3 -m venv venv
venv/bin/pip install --quiet "git+file://$root"
venv/bin/modal_kokkos "$root/inputs/planck.yaml" shapes=local
venv/bin/python -c '
import modal_kokkos
stored, fresh = modal_kokkos.read_result("planck.h5"), modal_kokkos.run()
assert abs(fresh.constrain("local").sigma[0] / stored.forecast.sigma[0] - 1) < 1e-9'
