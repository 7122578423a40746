tarry_test(model SERIAL document_test.cpp language_test.cpp symmetry_test.cpp
           unknown_kinds_test.cpp)
