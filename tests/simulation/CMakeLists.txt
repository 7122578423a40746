tarry_test(simulation division_test.cpp family_test.cpp jvp_test.cpp unknown_groups_test.cpp)
target_compile_definitions(test_simulation PRIVATE TARRY_ROOT="${PROJECT_SOURCE_DIR}")
