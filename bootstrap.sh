#!/usr/bin/env bash
set -euo pipefail

usage() {
  cat <<'TEXT'
usage: ./bootstrap.sh COMMAND [--preset NAME] [ARGUMENT...]

Installs what is missing, builds, and then:
  run       runs inputs/planck.yaml; arguments go to modal_kokkos
  test      runs every test; arguments go to ctest
  build     stops there; arguments are further targets
  lint      runs the formatters and linters
  coverage  reports the lines that "test --preset sanitize" has run, and builds nothing
  package   makes a .deb, a tarball and a self-contained wheel in build-portable
  study     runs perf/study.py with the arguments

"./bootstrap.sh kokkos" installs nothing. It builds Kokkos unless you have one, and prints where; pip calls it.

Presets: openmp (the default, in build/), serial, cuda, portable, checked, sanitize, hip, sycl.
A Kokkos with Kokkos Kernels on CMAKE_PREFIX_PATH, Kokkos_ROOT or Kokkos_DIR is used in place of building one,
and so is that of an active conda environment (cmake/environment.yml). Nothing is then installed with apt.
Downloads and that build are kept in MODAL_CACHE (default: ~/.cache/modal_kokkos).
TEXT
}

root=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
# shellcheck source=cmake/bootstrap/system.sh
source "$root/cmake/bootstrap/system.sh"
# shellcheck source=cmake/bootstrap/kokkos.sh
source "$root/cmake/bootstrap/kokkos.sh"
# shellcheck source=cmake/bootstrap/project.sh
source "$root/cmake/bootstrap/project.sh"

command=${1:-}
preset=openmp
(($#)) && shift
if [[ ${1:-} == --preset ]]; then
  preset=${2:?--preset needs a name}
  shift 2
fi

case $command in
run)
  configure "$preset"
  build modal_kokkos
  "$build_folder/modal_kokkos" "$root/inputs/planck.yaml" "$@"
  ;;
build)
  configure "$preset"
  build modal_kokkos "$@"
  ;;
test)
  if [[ $preset == openmp || $preset == sanitize ]]; then
    provide_python
    configure "$preset" "-DMODAL_PYTHON=$python"
  else
    configure "$preset"
  fi
  build all
  ctest --test-dir "$build_folder" --output-on-failure --no-tests=error "$@"
  ;;
lint)
  install_packages clang-format clang-tidy libomp-dev shellcheck git
  provide_python
  configure "$preset" "-DMODAL_PYTHON=$python"
  PATH=$(dirname "$python"):$PATH "$root/.ci/lint" "$build_folder"
  ;;
coverage)
  provide_python
  PATH=$(dirname "$python"):$PATH "$python" "$root/tests/line_coverage.py" "$root/build-sanitize"
  ;;
package)
  install_packages dpkg-dev file
  configure portable -DMODAL_TESTS=OFF -DMODAL_PERF=OFF
  build package
  build_wheel
  ;;
kokkos)
  if ! user_has_kokkos; then
    provide_kokkos openmp
    echo "$kokkos_prefix"
  fi
  ;;
study)
  provide_python
  configure "$preset"
  build modal_kokkos modal_baselines
  "$python" "$root/perf/study.py" --build "$build_folder" "$@"
  ;;
-h | --help | help) usage ;;
*)
  usage >&2
  exit 2
  ;;
esac
