tarry_test(study model_test.cpp)
