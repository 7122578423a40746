tarry_test(state state_layout_test.cpp)
