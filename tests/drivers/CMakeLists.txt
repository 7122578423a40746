# These run the program as a user does, and so also cover src/model and src/space.
tarry_python_tests(${plotting_python})

foreach(name methods no_plugin other_version)
  add_library(plugin_${name} MODULE plugins/${name}.cpp)
  set_target_properties(plugin_${name} PROPERTIES PREFIX "" OUTPUT_NAME ${name})
  target_include_directories(plugin_${name} PRIVATE ${PROJECT_SOURCE_DIR}/include)
  target_compile_options(plugin_${name} PRIVATE -O0)
endforeach()
