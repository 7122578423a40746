tarry_test(algebra line_factors_test.cpp stencil_test.cpp)
