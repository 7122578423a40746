tarry_test(steppers control_test.cpp hb_test.cpp order_test.cpp)
