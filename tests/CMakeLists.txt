find_package(Catch2 3 QUIET)
if(NOT Catch2_FOUND)
  find_package(Catch2 2.13 REQUIRED)
  set(fail_if_empty --warn NoTests)
endif()
set(ranks_of_program ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG})

# Catch2's own code gains nothing from optimisation, and takes long to compile with it.
add_library(modal_test_main OBJECT support/main.cpp)
target_link_libraries(modal_test_main PRIVATE modal_flags Catch2::Catch2)
target_include_directories(modal_test_main PRIVATE .)
target_compile_options(modal_test_main PRIVATE -O0)

add_library(modal_kernel_tests OBJECT core/trial_kernels.cpp)
target_link_libraries(modal_kernel_tests PRIVATE modal_kernel_flags)
target_include_directories(modal_kernel_tests PRIVATE .)

add_library(
  modal_host_tests OBJECT
  support/brute_force.cpp
  support/program.cpp
  core/test_core.cpp
  numerics/test_quadrature.cpp
  numerics/test_special_functions.cpp
  numerics/test_algebra.cpp
  numerics/test_triple_sums.cpp
  numerics/test_narrow_product.cpp
  parallel/test_placement.cpp
  parallel/test_ranks.cpp
  basis/test_basis.cpp
  cosmology/test_setup.cpp
  projection/test_exact.cpp
  projection/test_sampled.cpp
  shapes/test_shapes.cpp
  forecast/test_lensing.cpp
  forecast/test_forecasts.cpp
  forecast/test_templates.cpp
  keys/test_template_keys.cpp
  estimator/test_constraints.cpp
  estimator/test_twin_scatter.cpp
  bands/test_bands.cpp
  bands/test_automatic_bases.cpp
  fuzz/readers.cpp
  io/test_text.cpp
  readers/test_spectra.cpp
  readers/test_curves.cpp
  readers/test_shape_files.cpp
  stores/test_store.cpp
  selftest/test_self_test.cpp
  app/test_runs.cpp
  app/test_refusals.cpp
  app/test_slips.cpp
  app/test_released.cpp
  app/test_report.cpp
  app/test_restart.cpp)
if(MODAL_MAPS)
  target_sources(modal_host_tests PRIVATE harmonics/test_transforms.cpp fuzz/fits_headers.cpp readers/test_fits_headers.cpp
                                          readers/test_wcs.cpp pipeline/test_maps.cpp pipeline/test_footprints.cpp
                                          pipeline/test_twins.cpp pipeline/test_template_maps.cpp app/test_host_state.cpp)
  set(map_tags transforms maps twins template_maps host_state)
endif()
target_link_libraries(modal_host_tests PRIVATE modal_flags Catch2::Catch2 HDF5::HDF5 $<TARGET_NAME_IF_EXISTS:modal_map_libraries>)
configure_file(support/places.hpp.in generated/support/places.hpp)
target_include_directories(modal_host_tests PRIVATE . ${CMAKE_CURRENT_BINARY_DIR}/generated)
target_compile_options(modal_host_tests PRIVATE -O1)
set_target_properties(modal_host_tests PROPERTIES UNITY_BUILD ${MODAL_UNITY} UNITY_BUILD_BATCH_SIZE 10)

# The tests take the library's objects, not the library, so that they and it see one Kokkos.
add_executable(modal_tests)
target_link_libraries(modal_tests PRIVATE modal_test_main modal_kernel_tests modal_host_tests modal_kernels modal_host
                                          modal_kernel_flags modal_host_libraries)
set_target_properties(modal_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
add_dependencies(modal_tests modal_kokkos)

foreach(tag IN ITEMS core numerics placement basis cosmology exact sampled shapes lensing forecasts templates constraints published io runs
                     refusals slips released restart selftest bands auto stores report whole_report ${map_tags})
  add_test(NAME ${tag} COMMAND modal_tests ${fail_if_empty} "[${tag}]")
endforeach()
set_tests_properties(published whole_report PROPERTIES LABELS large)
# Catch2 3 would shuffle the cases, and differently on each rank.
foreach(ranks IN ITEMS 2 3)
  add_test(NAME ranks_${ranks} COMMAND ${ranks_of_program} ${ranks} $<TARGET_FILE:modal_tests> ${fail_if_empty} --order decl
                                      "[ranks]")
endforeach()

add_test(NAME install COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/install/relocate.sh ${PROJECT_BINARY_DIR} ${MPIEXEC_EXECUTABLE}
                              ${MPI_CXX_COMPILER})
set_tests_properties(install PROPERTIES LABELS large ENVIRONMENT "CMAKE_GENERATOR=${CMAKE_GENERATOR}")

if(MODAL_PERF)
  add_test(NAME baselines COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/projection/baselines.sh ${PROJECT_BINARY_DIR})
endif()
if(MODAL_PYTHON)
  set(pytest ${MODAL_PYTHON} -m pytest -q -p no:cacheprovider)
  if(MODAL_SANITIZE)
    # Python itself has no sanitizer, whose runtime must be loaded first and must find the C++ library.
    execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-file-name=libasan.so OUTPUT_VARIABLE asan
                    OUTPUT_STRIP_TRAILING_WHITESPACE)
    add_test(NAME python COMMAND ${CMAKE_COMMAND} -E env "LD_PRELOAD=${asan}:libstdc++.so.6" ${pytest} -m sanitized)
  else()
    add_test(NAME python COMMAND ${pytest})
    set_tests_properties(python PROPERTIES LABELS large)
  endif()
  set_tests_properties(python PROPERTIES ENVIRONMENT "MODAL_BUILD=${PROJECT_BINARY_DIR};MODAL_MPIEXEC=${MPIEXEC_EXECUTABLE}"
                                         WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
endif()

get_directory_property(all_tests TESTS)
set_tests_properties(${all_tests} PROPERTIES TIMEOUT 1200)
if(MODAL_SANITIZE)
  # MPI keeps memory to the end.
  set_property(TEST ${all_tests} APPEND PROPERTY ENVIRONMENT ASAN_OPTIONS=detect_leaks=0)
endif()
