tarry_test(problem callback_rhs_test.cpp)
