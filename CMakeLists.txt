cmake_minimum_required(VERSION 3.21)
project(
  modal_kokkos
  VERSION 1.2.0
  DESCRIPTION "Modal projection of primordial bispectra onto the CMB"
  LANGUAGES C CXX)

option(MODAL_NATIVE "Tune for the processor of the machine that builds" OFF)
option(MODAL_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(MODAL_PERF "Build the benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(MODAL_WERROR "Treat compiler warnings as errors" OFF)
option(MODAL_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(MODAL_COVERAGE "Count the lines that are run, for gcovr" OFF)
option(MODAL_UNITY "Compile each folder as one unit, which is faster from cold" ON)
set(MODAL_PYTHON "" CACHE FILEPATH "A Python with this project's test extra, for the module and its tests")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
# Stated outright, because nvcc and clang-tidy do not share the host compiler's default. Kokkos 5 raises it.
if(NOT CMAKE_CXX_STANDARD)
  set(CMAKE_CXX_STANDARD 17)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/flags.cmake)

add_subdirectory(src)
if(MODAL_PERF)
  add_subdirectory(perf)
endif()
if(MODAL_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
include(cmake/install.cmake)
