tarry_test(analysis stability_test.cpp)
tarry_test(theory SERIAL theory_test.cpp)
