# This folder is also a project of its own, which builds against an installed tarry.
if(NOT TARGET tarry::tarry)
  cmake_minimum_required(VERSION 3.20)
  project(tarry_examples LANGUAGES CXX)
  find_package(tarry 0.1 REQUIRED)
endif()

foreach(example gray_scott hutchinson network own_stepper study)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE tarry::tarry)
endforeach()

# A plug-in needs only the headers, so it serves the program however that was linked.
add_library(etdrk4 MODULE etdrk4.cpp)
set_target_properties(etdrk4 PROPERTIES PREFIX "")
target_compile_features(etdrk4 PRIVATE cxx_std_20)
target_include_directories(etdrk4 PRIVATE
                           $<TARGET_PROPERTY:tarry::tarry,INTERFACE_INCLUDE_DIRECTORIES>)
