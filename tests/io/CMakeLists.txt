tarry_test(io escape_test.cpp field_writer_test.cpp observation_writer_test.cpp placement_test.cpp
           run_folder_test.cpp statistics_test.cpp)
target_link_libraries(test_io PRIVATE HDF5::HDF5)
target_compile_definitions(test_io PRIVATE TARRY_IO_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}/fixtures")
tarry_test(csv SERIAL csv_samples_test.cpp)
