# modal_flags: the flags of everything that this project compiles, the benchmarks' baselines included.
include(CheckCXXCompilerFlag)
include(CheckCXXSourceCompiles)
add_library(modal_flags INTERFACE)
target_compile_features(modal_flags INTERFACE cxx_std_17)
target_include_directories(modal_flags INTERFACE ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(modal_flags INTERFACE MPI::MPI_CXX fmt::fmt)

set(wanted -Wall -Wextra -Wshadow -fno-math-errno -fno-semantic-interposition)
if(MODAL_NATIVE)
  list(APPEND wanted -march=native -mprefer-vector-width=512)
endif()
foreach(flag IN LISTS wanted)
  string(MAKE_C_IDENTIFIER "modal_has${flag}" supported)
  check_cxx_compiler_flag(${flag} ${supported})
  if(${supported})
    target_compile_options(modal_flags INTERFACE ${flag})
  endif()
endforeach()

if("HIP" IN_LIST Kokkos_DEVICES AND NOT CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # hipcc would give every source a pass for the device, which fails on constant tables of the host's functions.
  set(modal_host_only --cuda-host-only)
  # In the device's pass this flag calls for an OpenMP runtime that is not there.
  target_compile_options(modal_flags INTERFACE "SHELL:-Xarch_host -fopenmp-simd")
else()
  check_cxx_compiler_flag(-fopenmp-simd modal_has_openmp_simd)
  target_compile_options(modal_flags INTERFACE $<$<BOOL:${modal_has_openmp_simd}>:-fopenmp-simd>)
endif()

# icpx would assume that no value is NaN, and drop the tests for one.
target_compile_options(modal_flags INTERFACE $<$<CXX_COMPILER_ID:IntelLLVM>:-fp-model=precise>)
target_link_options(modal_flags INTERFACE $<$<CXX_COMPILER_ID:IntelLLVM>:-fp-model=precise>)
# The vector kernels do want their products and sums fused.
target_compile_options(modal_flags INTERFACE $<$<CXX_COMPILER_ID:IntelLLVM>:-Wno-overriding-option>)

# GCC 12's std::stable_sort calls a function that it has deprecated itself, and newer Clangs warn of that.
set(CMAKE_REQUIRED_FLAGS -Werror=deprecated-declarations)
check_cxx_source_compiles("#include <algorithm>\nint main() { int a[2]{}; std::stable_sort(a, a + 2); }" modal_sorts_quietly)
unset(CMAKE_REQUIRED_FLAGS)
target_compile_options(modal_flags INTERFACE $<$<NOT:$<BOOL:${modal_sorts_quietly}>>:-Wno-deprecated-declarations>)

# Clang would warn of each simd loop that it leaves scalar.
target_compile_options(modal_flags INTERFACE $<$<CXX_COMPILER_ID:Clang,AppleClang,IntelLLVM>:-Wno-pass-failed>)

if(MODAL_WERROR)
  target_compile_options(modal_flags INTERFACE -Werror)
endif()
if(MODAL_SANITIZE)
  target_compile_options(modal_flags INTERFACE -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_link_options(modal_flags INTERFACE -fsanitize=address,undefined)
endif()
if(MODAL_COVERAGE)
  target_compile_options(modal_flags INTERFACE --coverage -fprofile-update=single)
  target_link_options(modal_flags INTERFACE --coverage)
endif()

# How a run path names the folder of the file that holds it.
if(APPLE)
  set(modal_origin @loader_path)
else()
  set(modal_origin $ORIGIN)
endif()

# modal_kernel_flags: for the few sources that include Kokkos. Only they go through a device compiler.
add_library(modal_kernel_flags INTERFACE)
target_link_libraries(modal_kernel_flags INTERFACE modal_flags Kokkos::kokkos Kokkos::kokkoskernels)
if(MODAL_WERROR AND "CUDA" IN_LIST Kokkos_DEVICES)
  target_compile_options(modal_kernel_flags INTERFACE "SHELL:-Xcudafe --promote_warnings")
endif()
