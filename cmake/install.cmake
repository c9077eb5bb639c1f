# A relocatable prefix, its CMake package, and the .deb and the tarball of it.
include(CMakePackageConfigHelpers)

file(RELATIVE_PATH library_from_program ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(modal_kokkos PROPERTIES INSTALL_RPATH "${modal_origin}/${library_from_program}")
# Libraries from modules or Spack stay where they are found.
set_target_properties(modal modal_kokkos PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

install(TARGETS modal_kokkos)
if(SKBUILD)
  install(TARGETS modal)
  install(FILES inputs/planck2018.h5 DESTINATION ${CMAKE_INSTALL_DATADIR}/modal_kokkos)
  return()
endif()
install(TARGETS modal EXPORT modal)
install(DIRECTORY include/modal TYPE INCLUDE)
install(DIRECTORY inputs/ DESTINATION ${CMAKE_INSTALL_DATADIR}/modal_kokkos
        PATTERN "*.py" EXCLUDE PATTERN "__pycache__" EXCLUDE)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md LICENSE CITATION.cff TYPE DOC)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/modal)
install(EXPORT modal NAMESPACE modal:: FILE modalTargets.cmake DESTINATION ${package_folder})
write_basic_package_version_file(modalConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/modalConfig.cmake ${PROJECT_BINARY_DIR}/modalConfigVersion.cmake DESTINATION ${package_folder})

# A package tuned to this processor would die on an older one, so such a build has no package target.
if(PROJECT_IS_TOP_LEVEL AND NOT MODAL_NATIVE)
  set(CPACK_GENERATOR TGZ DEB)
  set(CPACK_PACKAGE_NAME modal-kokkos)
  set(CPACK_PACKAGE_CONTACT "The modal_kokkos maintainers")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  # The default OpenBLAS has a pool of threads of its own, which competes with OpenMP's.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS libopenblas0-openmp)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS mpich)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS libmpich-dev)
  include(CPack)
endif()
