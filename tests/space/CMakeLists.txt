tarry_test(space axis_scheme_test.cpp mesh_test.cpp)
target_compile_definitions(test_space PRIVATE TARRY_ROOT="${PROJECT_SOURCE_DIR}")
