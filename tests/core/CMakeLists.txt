tarry_test(core archive_test.cpp array_test.cpp comm_test.cpp control_group_test.cpp
           global_order_test.cpp options_test.cpp text_test.cpp)
