tarry_test(problem algebraic_rows_test.cpp callback_rhs_test.cpp linear_part_test.cpp
           vec_callbacks_test.cpp convolution_test.cpp noise_test.cpp lumped_test.cpp neutral_test.cpp)
