tarry_test(delays SERIAL evaluator_test.cpp)
