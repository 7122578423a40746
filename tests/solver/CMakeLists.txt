tarry_test(solver checkpoint_file_test.cpp defaults_test.cpp delays_test.cpp integrator_test.cpp
           long_history_test.cpp matrix_types_test.cpp restart_test.cpp root_locator_test.cpp
           signals_test.cpp events_test.cpp solver_test.cpp)
target_link_libraries(test_solver PRIVATE HDF5::HDF5)
