# shellcheck shell=bash
# Builds Kokkos and Kokkos Kernels 3.4.01 from the source package of Trilinos in apt's mirror, once per backend.

readonly trilinos_sha256=0ddb47784ba7b8a6b9a07a4822b33be508feb4ccd54301b2a5d10c9e54524b90

fetch_kokkos_sources() {
  local sources=$MODAL_CACHE/sources download=$MODAL_CACHE/download archive=trilinos_13.2.0.orig.tar.gz
  [[ -d $sources ]] && return
  say "fetching $archive from apt's mirror"
  rm -rf "$download"
  mkdir -p "$download/unpacked"
  fetch_from_pool "$trilinos_sha256" "t/trilinos/$archive" "$download/$archive"
  tar -xf "$download/$archive" -C "$download/unpacked" --strip-components=2 --wildcards --no-wildcards-match-slash \
    '*/packages/kokkos' '*/packages/kokkos-kernels'
  mv "$download/unpacked" "$sources"
  rm -rf "$download"
}

# Kokkos 3.4 needs a CUDA 11 compiler. Debian's packages of it are unpacked into the cache, with no driver.
fetch_cuda() {
  local root=$MODAL_CACHE/cuda-11.8 download=$MODAL_CACHE/download-cuda package
  [[ -e $root/complete && -e $root/lib64/libcufft.so ]] && return
  say "fetching CUDA 11.8 from Debian's non-free component (1.4 GB)"
  download_packages "$download" nvidia-cuda-toolkit nvidia-cuda-dev libcudart11.0 \
    libnvvm4 libcublas11 libcublaslt11 libcufft10 libcusparse11 libcub-dev libthrust-dev libcu++-dev
  rm -rf "$root"
  mkdir -p "$root/bin" "$root/nvvm"
  for package in "$download"/*.deb; do dpkg -x "$package" "$root/debian"; done
  rm -rf "$download"
  local usr=$root/debian/usr
  cp -a "$usr"/lib/nvidia-cuda-toolkit/bin/{nvcc,cicc,crt} "$root/bin"
  cp -a "$usr"/bin/{ptxas,fatbinary,nvlink,cudafe++,bin2c} "$root/bin"
  ln -s "$usr/include" "$root/include"
  ln -s "$usr/lib/$(gcc -print-multiarch)" "$root/lib64"
  ln -s "$usr/lib/nvidia-cuda-toolkit/libdevice" "$root/nvvm/libdevice"
  cat >"$root/bin/nvcc.profile" <<PROFILE
TOP = $root
NVVMIR_LIBRARY_DIR = $root/nvvm/libdevice
LD_LIBRARY_PATH += $root/lib64:
PATH += $root/bin:
INCLUDES += "-I$root/include"
LIBRARIES =+ "-L$root/lib64/stubs" "-L$root/lib64"
PROFILE
  touch "$root/complete"
}

# Puts the cached CUDA compiler on this shell's paths.
use_cached_cuda() {
  install_packages g++-11
  fetch_cuda
  export CUDA_ROOT=$MODAL_CACHE/cuda-11.8 NVCC_WRAPPER_DEFAULT_COMPILER=g++-11
  export CUDAToolkit_ROOT=$CUDA_ROOT PATH=$CUDA_ROOT/bin:$PATH CC=gcc-11 CXX=g++-11
}

# provide_kokkos openmp|serial|checked|cuda: builds it if need be, and sets kokkos_prefix.
provide_kokkos() {
  local backend=$1 core=(-DKokkos_ENABLE_SERIAL=ON) kernels=(-DKokkosKernels_ENABLE_TPL_BLAS=ON)
  kokkos_prefix=$MODAL_CACHE/kokkos-3.4.01-$backend
  mkdir -p "$MODAL_CACHE"
  case $backend in
  serial) ;;
  openmp) core+=(-DKokkos_ENABLE_OPENMP=ON) ;;
  checked) core+=(-DKokkos_ENABLE_OPENMP=ON -DKokkos_ENABLE_DEBUG_BOUNDS_CHECK=ON) ;;
  cuda)
    local arch=${MODAL_CUDA_ARCH:-AMPERE80}
    [[ $arch =~ ^(KEPLER3[57]|MAXWELL5[023]|PASCAL6[01]|VOLTA7[02]|TURING75|AMPERE8[06])$ ]] ||
      fail "Kokkos 3.4 does not know the architecture $arch; its newest is AMPERE86. For an H100 (HOPPER90) or later," \
        "install Kokkos and Kokkos Kernels 4 and set CMAKE_PREFIX_PATH (docs/building.md)"
    use_cached_cuda
    local -x CXX=$MODAL_CACHE/sources/kokkos/bin/nvcc_wrapper
    kokkos_prefix+=-openmp-$arch
    core+=(-DKokkos_ENABLE_OPENMP=ON -DKokkos_ENABLE_CUDA=ON -DKokkos_ENABLE_CUDA_LAMBDA=ON "-DKokkos_ARCH_$arch=ON")
    kernels+=(-DKokkosKernels_ENABLE_TPL_CUBLAS=ON -DKokkosKernels_ENABLE_TPL_CUSPARSE=OFF)
    ;;
  *) fail "cannot build Kokkos for $backend: install it and set CMAKE_PREFIX_PATH (docs/building.md)" ;;
  esac
  [[ -e $kokkos_prefix/complete ]] && return
  fetch_kokkos_sources
  say "building Kokkos and Kokkos Kernels ($backend) into $kokkos_prefix"
  local work=$kokkos_prefix.build log=$kokkos_prefix.log
  local common=(-GNinja -DCMAKE_BUILD_TYPE=Release -DCMAKE_CXX_STANDARD=17 -DCMAKE_POSITION_INDEPENDENT_CODE=ON
    "-DCMAKE_INSTALL_PREFIX=$kokkos_prefix" "-DCMAKE_PREFIX_PATH=$kokkos_prefix" -DCMAKE_INSTALL_LIBDIR=lib)
  # These sources count on other headers to bring in this one, which those of GCC 13 no longer do.
  [[ $backend == cuda ]] || common+=("-DCMAKE_CXX_FLAGS=-include cstdint")
  rm -rf "$work" "$log"
  logged "$log" cmake -S "$MODAL_CACHE/sources/kokkos" -B "$work/core" "${common[@]}" "${core[@]}"
  logged "$log" cmake --build "$work/core" --target install
  logged "$log" cmake -S "$MODAL_CACHE/sources/kokkos-kernels" -B "$work/kernels" "${common[@]}" "${kernels[@]}" \
    -DKokkosKernels_ADD_DEFAULT_ETI=OFF -DKokkosKernels_INST_DOUBLE=OFF
  logged "$log" cmake --build "$work/kernels" --target install
  rm -rf "$work"
  touch "$kokkos_prefix/complete"
}
