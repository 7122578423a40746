tarry_test(analysis share_out_test.cpp stability_test.cpp)
tarry_test(theory SERIAL theory_test.cpp)
