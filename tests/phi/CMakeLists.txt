tarry_test(phi engine_test.cpp functions_test.cpp krylov_test.cpp lines_test.cpp
           transform_test.cpp reference.cpp systems.cpp)
# The dense reference is the one part of the tests that needs optimising.
set_source_files_properties(reference.cpp PROPERTIES COMPILE_OPTIONS -O2)
# As for the library: wide vectors pass only to inlined functions.
target_compile_options(test_phi PRIVATE -Wno-psabi)
