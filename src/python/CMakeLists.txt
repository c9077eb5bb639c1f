if(NOT SKBUILD)
  set(Python_EXECUTABLE ${MODAL_PYTHON})
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_STRIP_TRAILING_WHITESPACE
                OUTPUT_VARIABLE nanobind_ROOT)
find_package(nanobind CONFIG REQUIRED)

# clang-tidy does not know the flag that this would add, and the few calls into the module gain nothing from it.
set(NB_HAS_MTLS_GNU2 OFF CACHE INTERNAL "")
nanobind_add_module(_core NB_SUPPRESS_WARNINGS extension/callbacks.cpp extension/module.cpp)
target_link_libraries(_core PRIVATE modal modal_flags)
set_target_properties(_core PROPERTIES UNITY_BUILD ${MODAL_UNITY})

if(SKBUILD)
  # The package's folder is a whole prefix, with the program, the library and the default transfer file.
  set_target_properties(_core PROPERTIES INSTALL_RPATH "${modal_origin}/${CMAKE_INSTALL_LIBDIR}" INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS _core LIBRARY DESTINATION .)
else()
  # With PYTHONPATH=build/python, the checkout's package has this build's module.
  set(package ${PROJECT_BINARY_DIR}/python/modal_kokkos)
  set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
  file(MAKE_DIRECTORY ${package}/bin)
  file(CREATE_LINK ${PROJECT_BINARY_DIR}/modal_kokkos ${package}/bin/modal_kokkos SYMBOLIC)
  file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/modal_kokkos modal_kokkos/*.py
       modal_kokkos/*.json)
  foreach(source IN LISTS sources)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/modal_kokkos/${source} ${package}/${source} SYMBOLIC)
  endforeach()
endif()
