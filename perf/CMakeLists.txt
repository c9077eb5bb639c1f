add_executable(modal_baselines baselines.cpp paper_loops.cpp)
target_link_libraries(modal_baselines PRIVATE modal modal_flags)
set_target_properties(modal_baselines PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR} UNITY_BUILD ${MODAL_UNITY})
