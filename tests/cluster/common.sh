# shellcheck shell=bash
# For the scripts beside this one, which need root. Each takes the build folder as its argument.

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
# shellcheck source=cmake/bootstrap/system.sh
source "$here/../../cmake/bootstrap/system.sh"
# shellcheck source=cmake/bootstrap/project.sh
source "$here/../../cmake/bootstrap/project.sh"
root=$here/../..
build=$(cd "$1" && pwd)
export PATH=$build:$PATH
scratch=$(mktemp -d)
cd "$scratch" || exit

# await SECONDS COMMAND...
await() {
  local end=$((SECONDS + $1))
  shift
  until "$@"; do
    ((SECONDS < end)) || fail "gave up waiting for: $*"
    sleep 0.5
  done
}

# require_same_result A.h5 B.h5
require_same_result() {
  provide_python
  PYTHONPATH=$here/../../src/python "$python" -c '
import sys, modal_kokkos
a, b = map(modal_kokkos.read_result, sys.argv[1:])
error = modal_kokkos.column_error(a.gamma_prime, b.gamma_prime, b.gram)
print(f"they differ by {error:.1e}")
sys.exit(not error < 1e-7)' "$@"
}
