# shellcheck shell=bash
# Configures and builds the project, and makes the Python environment of its tests.
# shellcheck disable=SC2154 # root is set by bootstrap.sh, kokkos_prefix by kokkos.sh

readonly build_packages=(g++ gcc gfortran cmake ninja-build ccache pkg-config libmpich-dev mpich libhdf5-dev
  libopenblas-openmp-dev libyaml-cpp-dev libfmt-dev libcli11-dev libmuparser-dev libxxhash-dev catch2
  libcfitsio-dev libhealpix-cxx-dev libfftw3-dev zlib1g-dev healpy-data)

# Only a Kokkos that the user points to counts, or that of an active conda environment. Debian's own binary package has
# no threads.
user_has_kokkos() {
  local prefix prefixes
  [[ -n ${Kokkos_ROOT:-}${Kokkos_DIR:-} ]] && return
  IFS=: read -ra prefixes <<<"${CMAKE_PREFIX_PATH:-}"
  for prefix in ${prefixes[@]+"${prefixes[@]}"}; do
    [[ -n $(find "$prefix/" -maxdepth 5 -name KokkosConfig.cmake -print -quit 2>/dev/null) ]] && return
  done
  [[ -n ${CONDA_PREFIX:-} && -e $CONDA_PREFIX/lib/cmake/Kokkos/KokkosConfig.cmake ]]
}

# A user who brings a Kokkos brings the other packages too.
install_unless_own_kokkos() { user_has_kokkos || install_packages "$@"; }

# configure PRESET [OPTION...]: sets build_folder.
configure() {
  local preset=$1 backend=$1 options=("${@:2}") source_of_kokkos
  case $preset in
  openmp | portable | sanitize) backend=openmp ;;
  serial | checked | cuda | hip | sycl) ;;
  *) fail "unknown preset '$preset'; see ./bootstrap.sh --help" ;;
  esac
  build_folder=$root/build-$preset
  [[ $preset == openmp ]] && build_folder=$root/build

  if user_has_kokkos; then
    say "using the Kokkos of the environment, and installing nothing; docs/building.md lists what the build needs"
    source_of_kokkos=${Kokkos_ROOT:-}:${Kokkos_DIR:-}:${CMAKE_PREFIX_PATH:-}:${CONDA_PREFIX:-}
  else
    install_packages "${build_packages[@]}"
    provide_kokkos "$backend"
    source_of_kokkos=$kokkos_prefix
    options+=("-DCMAKE_PREFIX_PATH=$kokkos_prefix")
    # Debian lets another MPI be the default one.
    if command -v mpicxx.mpich >/dev/null; then options+=(-DMPI_EXECUTABLE_SUFFIX=.mpich); fi
  fi
  # Most sources do not include Kokkos, so the presets share their objects.
  if [[ $preset != cuda ]] && command -v ccache >/dev/null; then
    export CCACHE_DIR=${CCACHE_DIR:-$MODAL_CACHE/ccache} CCACHE_BASEDIR=$root
    options+=(-DCMAKE_CXX_COMPILER_LAUNCHER=ccache)
  fi
  [[ -n ${MODAL_MAPS:-} ]] && options+=("-DMODAL_MAPS=$MODAL_MAPS")
  [[ -n ${MODAL_WERROR:-} ]] && options+=("-DMODAL_WERROR=$MODAL_WERROR")

  # CMake would keep to the Kokkos that it found first.
  mkdir -p "$build_folder"
  if [[ $(cat "$build_folder/kokkos-source" 2>/dev/null) != "$source_of_kokkos" ]]; then
    rm -f "$build_folder/CMakeCache.txt"
    echo "$source_of_kokkos" >"$build_folder/kokkos-source"
  fi
  : >"$build_folder/configure.log"
  logged "$build_folder/configure.log" cmake -S "$root" --preset "$preset" "${options[@]}"
}

# build TARGET...
build() {
  cmake --build "$build_folder" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(env -u OMP_NUM_THREADS nproc)}" --target "$@"
}

# Sets python to an interpreter with the Python package's dependencies, its tests' and the linters.
provide_python() {
  local environment requirements
  install_unless_own_kokkos python3 python3-dev python3-venv
  environment=$MODAL_CACHE/python-$( (cat "$root/pyproject.toml" && printf %s "${CONDA_PREFIX:-}") | sha256sum | cut -c1-12)
  python=$environment/bin/python
  [[ -e $environment/complete ]] && return
  say "making the Python environment $environment"
  python3 -m venv --clear "$environment"
  mapfile -t requirements < <("$python" -c '
import sys, tomllib
project = tomllib.load(sys.stdin.buffer)["project"]
print(*project["dependencies"], *project["optional-dependencies"]["test"], sep="\n")' <"$root/pyproject.toml")
  logged "$environment/pip.log" "$python" -m pip install --no-compile "${requirements[@]}"
  touch "$environment/complete"
}

# add_licences UNPACKED_WHEEL: the terms of each library that it bundles, from that library's package.
add_licences() {
  local information library name package file
  information=$(echo "$1"/*.dist-info)
  mkdir -p "$information/licenses/bundled"
  for library in "$1"/*.libs/*; do
    name=$(basename "$library" | sed -E 's/-[0-9a-f]{8}\./\./')
    package=$(dpkg --search "*/$name" | sed -n '1s/[:,].*//p') || fail "no package tells the licence of $name"
    cp "/usr/share/doc/$package/copyright" "$information/licenses/bundled/$package"
    dpkg-query --show --showformat='${Package}: Debian source ${source:Package} ${source:Version}\n' "$package"
  done | sort -u >"$information/licenses/bundled/SOURCES"
  cp /usr/share/common-licenses/{GPL-2,GPL-3,LGPL-2.1,LGPL-3,Apache-2.0} "$information/licenses/bundled"
  sed -i 's/^License-Expression: .*/& AND GPL-2.0-or-later AND LicenseRef-bundled/' "$information/METADATA"
  for file in "$information"/licenses/bundled/*; do
    sed -i "/^License-Expression: /a License-File: bundled/${file##*/}" "$information/METADATA"
  done
}

# A wheel in build_folder that holds every library that it needs, but those of any Linux with this C library.
build_wheel() {
  local tools=$MODAL_CACHE/wheel-tools plain=$build_folder/wheel/plain bundled=$build_folder/wheel/bundled
  install_packages python3 python3-dev python3-venv
  python3 -m venv "$tools"
  logged "$tools/pip.log" "$tools/bin/python" -m pip install auditwheel patchelf wheel
  rm -rf "$plain" "$bundled"
  say "building the wheel"
  MODAL_REQUIRE_CORE=1 logged "$build_folder/wheel.log" "$tools/bin/python" -m pip wheel --no-deps --wheel-dir "$plain" \
    --config-settings "build-dir=$build_folder/wheel/build" "$root"
  PATH=$tools/bin:$PATH logged "$build_folder/wheel.log" auditwheel repair --wheel-dir "$bundled" "$plain"/*.whl
  logged "$build_folder/wheel.log" "$tools/bin/wheel" unpack --dest "$bundled" "$bundled"/*.whl
  add_licences "$bundled"/*/
  logged "$build_folder/wheel.log" "$tools/bin/wheel" pack --dest-dir "$build_folder" "$bundled"/*/
  say "wrote $(find "$build_folder" -maxdepth 1 -name '*.whl' -newer "$plain")"
}
