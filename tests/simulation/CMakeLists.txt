tarry_test(simulation family_test.cpp jvp_test.cpp)
