add_library(
  modal_kernels OBJECT
  core/backend.cpp
  core/executor.cpp
  core/gemm.cpp
  cosmology/bessel_projection.cpp
  projection/common/kernel_steps.cpp
  projection/direct/direct_job.cpp
  projection/nodes/batch_sums.cpp
  projection/nodes/node_kernel.cpp
  projection/nodes/node_steps.cpp
  projection/nodes/team_sums.cpp
  projection/sampled/sampled_job.cpp
  projection/separable/combination_sums.cpp
  projection/separable/factorised_sums.cpp
  projection/separable/paired_sums.cpp
  projection/separable/separable_kernel.cpp
  projection/separable/weighted_sums.cpp)
target_link_libraries(modal_kernels PRIVATE modal_kernel_flags)

add_library(
  modal_host OBJECT
  core/blas.cpp
  core/digest.cpp
  core/machine.cpp
  core/memory.cpp
  core/processors.cpp
  core/timers.cpp
  numerics/adaptive_grid.cpp
  numerics/cholesky.cpp
  numerics/gauss_legendre.cpp
  numerics/linear_algebra.cpp
  numerics/narrow_product.cpp
  numerics/pair_products.cpp
  numerics/pseudo_inverse.cpp
  numerics/radial_weights.cpp
  numerics/spline.cpp
  numerics/thinned_sum.cpp
  numerics/triangle_weight.cpp
  numerics/triple_sums.cpp
  parallel/communicator.cpp
  parallel/placement.cpp
  parallel/partition.cpp
  parallel/runtime.cpp
  parallel/scheduler.cpp
  parallel/signals.cpp
  parallel/watchdog.cpp
  basis/basis.cpp
  basis/modes.cpp
  cosmology/carrier.cpp
  cosmology/check_tables.cpp
  cosmology/check_transfer.cpp
  cosmology/power_band.cpp
  cosmology/radial_grid.cpp
  cosmology/band_bases.cpp
  cosmology/spectra.cpp
  cosmology/transfer.cpp
  projection/costs.cpp
  projection/driver.cpp
  projection/exact_methods.cpp
  projection/gram_blocks.cpp
  projection/project.cpp
  projection/common/error_gauge.cpp
  projection/common/pair_expansion.cpp
  projection/common/problem.cpp
  projection/common/triples.cpp
  projection/nodes/fused_pair.cpp
  projection/nodes/pair_space.cpp
  projection/sampled/multipole_sketch.cpp
  projection/sampled/check_columns.cpp
  projection/sampled/radial_thinning.cpp
  projection/sampled/sampled_method.cpp
  projection/sampled/sampling.cpp
  projection/sampled/smoothing.cpp
  projection/separable/combinations.cpp
  projection/separable/late_groups.cpp
  shapes/band_fit.cpp
  shapes/drift.cpp
  shapes/fit.cpp
  shapes/formula.cpp
  shapes/frequency.cpp
  shapes/ratio_table.cpp
  shapes/shape_table.cpp
  shapes/shape_values.cpp
  shapes/summed_fit.cpp
  shapes/templates.cpp
  shapes/tetrapyd.cpp
  forecast/convergence.cpp
  forecast/cross_gram.cpp
  forecast/fisher.cpp
  forecast/formula_fit.cpp
  forecast/late_bispectrum.cpp
  forecast/late_functions.cpp
  forecast/late_template.cpp
  forecast/late_terms.cpp
  forecast/lensing.cpp
  forecast/lensing_scatter.cpp
  forecast/remainders.cpp
  forecast/slices.cpp
  estimator/statistics/amplitudes.cpp
  estimator/statistics/calibration.cpp
  estimator/statistics/effort.cpp
  estimator/statistics/overlaps.cpp
  estimator/statistics/peaks.cpp
  estimator/statistics/twin_scatter.cpp
  bands/band.cpp
  bands/estimates.cpp
  bands/forecaster.cpp
  bands/planning.cpp
  bands/projected_templates.cpp
  bands/refinement.cpp
  bands/template_fits.cpp
  io/files.cpp
  io/hdf5_reader.cpp
  io/hdf5_writer.cpp
  io/heading.cpp
  io/text.cpp
  io/text_table.cpp
  io/units.cpp
  io/value.cpp
  io/yaml.cpp
  readers/curve_columns.cpp
  readers/curve_file.cpp
  readers/shape_file.cpp
  readers/spectra_file.cpp
  readers/tables_file.cpp
  readers/template_curve.cpp
  readers/text_files.cpp
  readers/transfer_file.cpp
  stores/band_group.cpp
  stores/calibration_group.cpp
  stores/checkpoint_file.cpp
  stores/estimate_group.cpp
  stores/kept_arrays.cpp
  stores/result_file.cpp
  stores/sky_group.cpp
  stores/template_group.cpp
  stores/twin_group.cpp
  keys/basis_keys.cpp
  keys/chosen_keys.cpp
  keys/experiment.cpp
  keys/idle_keys.cpp
  keys/inputs.cpp
  keys/instrument.cpp
  keys/keys.cpp
  keys/run_options.cpp
  keys/settings.cpp
  keys/shape_keys.cpp
  keys/stored_settings.cpp
  keys/template_keys.cpp
  pipeline/run.cpp
  pipeline/file_kind.cpp
  pipeline/pipeline.cpp
  pipeline/job_costs.cpp
  pipeline/preflight.cpp
  pipeline/stored_forecast.cpp
  pipeline/summary.cpp
  selftest/projection_checks.cpp
  selftest/self_test.cpp
  app/console.cpp
  app/program.cpp
  app/report.cpp)

if(MODAL_MAPS)
  target_sources(
    modal_kernels
    PRIVATE
      harmonics/filtered_maps.cpp
      harmonics/pixel_transform.cpp
      harmonics/ring_grid.cpp
      harmonics/ring_steps.cpp
      harmonics/transform_steps.cpp
      estimator/beta/beta_kernel.cpp
      estimator/beta/beta_steps.cpp
      estimator/sky/quadratic_kernel.cpp
  )
  target_sources(
    modal_host
    PRIVATE
      harmonics/fourier.cpp
      harmonics/car.cpp
      harmonics/car_window.cpp
      harmonics/geometry.cpp
      harmonics/lowest_multipoles.cpp
      harmonics/healpix.cpp
      harmonics/multipoles.cpp
      harmonics/rings.cpp
      estimator/sky/depth_classes.cpp
      estimator/sky/draws.cpp
      estimator/sky/inpainting.cpp
      estimator/sky/non_gaussian.cpp
      estimator/filter/filter_model.cpp
      estimator/sky/observer.cpp
      estimator/filter/optimal_filter.cpp
      estimator/beta/cubes.cpp
      estimator/beta/pair_scatter.cpp
      estimator/beta/response_draws.cpp
      estimator/beta/twin_triples.cpp
      estimator/sky/shallow_pixels.cpp
      estimator/sky/simulation.cpp
      estimator/sky/simulation_batch.cpp
      estimator/sky/sky_checks.cpp
      estimator/sky/spectrum_check.cpp
      estimator/sky/twins.cpp
      io/fits.cpp
      readers/fits_curves.cpp
      readers/footprint_file.cpp
      readers/car_image.cpp
      readers/image_planes.cpp
      readers/map_file.cpp
      readers/mask_values.cpp
      readers/noise_values.cpp
      readers/wcs.cpp
      keys/footprints.cpp
      keys/map_inputs.cpp
      keys/sky_files.cpp
      keys/survey.cpp
      pipeline/beta.cpp
      pipeline/calibrate.cpp
      pipeline/map_costs.cpp
      pipeline/map_preflight.cpp
      pipeline/observe.cpp
      pipeline/response.cpp
      pipeline/simulate.cpp
      pipeline/sky_maker.cpp
      selftest/library_maps.cpp
      selftest/map_checks.cpp
  )
  if(TARGET CUDA::cufft)
    target_compile_definitions(modal_kernels PRIVATE MODAL_HAS_CUFFT)
  endif()
else()
  target_sources(modal_host PRIVATE pipeline/without_maps.cpp selftest/no_map_checks.cpp)
endif()

# Most of the time to compile or lint a file goes on library headers, so each folder is compiled as one unit.
foreach(target IN ITEMS modal_host modal_kernels)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    string(REGEX MATCH "^[^/]+" folder ${source})
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${MODAL_UNITY} UNITY_BUILD_MODE GROUP)
endforeach()
# HEALPix's headers put names such as pi into the global namespace. The vector kernels are loops of multiply-adds.
set(vector_kernels numerics/narrow_product.cpp numerics/pair_products.cpp numerics/triple_sums.cpp)
set_source_files_properties(harmonics/healpix.cpp ${vector_kernels} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_source_files_properties(${vector_kernels} PROPERTIES COMPILE_OPTIONS -ffp-contract=fast)

add_library(modal_host_libraries INTERFACE)
target_link_libraries(
  modal_host_libraries
  INTERFACE HDF5::HDF5
            LAPACK::LAPACK
            Iconv::Iconv
            Threads::Threads
            yaml-cpp::yaml-cpp
            CLI11::CLI11
            PkgConfig::muparser
            PkgConfig::xxhash
            $<TARGET_NAME_IF_EXISTS:modal_map_libraries>
            ${CMAKE_DL_LIBS})
target_link_libraries(modal_host PRIVATE modal_flags modal_host_libraries)
target_compile_options(modal_host PRIVATE ${modal_host_only})

# The library finds the default transfer file relative to itself, so the build tree is laid out like a prefix.
file(RELATIVE_PATH data_from_library ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_DATADIR}/modal_kokkos)
set(library_folder ${PROJECT_BINARY_DIR}/prefix/lib/any)
cmake_path(APPEND library_folder ${data_from_library} planck2018.h5 OUTPUT_VARIABLE built_transfer)
cmake_path(NORMAL_PATH built_transfer)
configure_file(${PROJECT_SOURCE_DIR}/inputs/planck2018.h5 ${built_transfer} COPYONLY)
configure_file(core/configuration.hpp.in generated/core/configuration.hpp)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS python/modal_kokkos/thresholds.json app/report_jobs.yaml)
file(READ app/report_jobs.yaml report_jobs)
configure_file(app/report_jobs.hpp.in generated/app/report_jobs.hpp @ONLY)
file(READ python/modal_kokkos/thresholds.json thresholds)
foreach(name IN ITEMS gram_cut least_fit least_late_share most_doubt)
  string(JSON ${name} GET "${thresholds}" ${name})
endforeach()
configure_file(core/thresholds.hpp.in generated/core/thresholds.hpp)
target_include_directories(modal_flags INTERFACE ${CMAKE_CURRENT_BINARY_DIR}/generated)

# A shared library takes in a static Kokkos, so programs that use it need only MPI.
add_library(modal SHARED $<TARGET_OBJECTS:modal_kernels> $<TARGET_OBJECTS:modal_host>)
add_library(modal::modal ALIAS modal)
target_link_libraries(modal PUBLIC MPI::MPI_CXX PRIVATE modal_kernel_flags modal_host_libraries)
target_compile_features(modal PUBLIC cxx_std_17)
target_include_directories(modal PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                        $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(modal PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${library_folder})
# Kokkos 4 needs CUDA's driver at run time, and a cluster's login node often has none.
if("CUDA" IN_LIST Kokkos_DEVICES)
  target_link_options(modal INTERFACE -Wl,--allow-shlib-undefined)
endif()
# A wheel cannot hold links.
if(NOT SKBUILD)
  set_target_properties(modal PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
endif()

add_executable(modal_kokkos app/main.cpp)
target_link_libraries(modal_kokkos PRIVATE modal modal_flags)
set_target_properties(modal_kokkos PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

if(SKBUILD OR MODAL_PYTHON)
  add_subdirectory(python)
endif()
