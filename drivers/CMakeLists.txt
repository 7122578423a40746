file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(tarry_program ${sources})
tarry_unite_by_folder(tarry_program)
add_executable(tarry::program ALIAS tarry_program)
set_target_properties(tarry_program PROPERTIES OUTPUT_NAME tarry
                                               RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(tarry_program PRIVATE .)
target_compile_definitions(tarry_program PRIVATE TARRY_VERSION="${PROJECT_VERSION}")
# The program spends its time in the library, and JSON and Boost are slow to optimise.
target_compile_options(tarry_program PRIVATE -O1)
# Like any user of the library, it sees the public headers alone.
target_link_libraries(tarry_program PRIVATE tarry::tarry fmt::fmt Boost::program_options
                                            nlohmann_json::nlohmann_json)
