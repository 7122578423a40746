tarry_test(expr SERIAL envelope_test.cpp expression_test.cpp)
