# This folder is also a project of its own, which builds against an installed tarry.
if(NOT TARGET tarry::tarry)
  cmake_minimum_required(VERSION 3.20)
  project(tarry_examples LANGUAGES CXX)
  find_package(tarry 0.1 REQUIRED)
endif()

foreach(example hutchinson network own_stepper study)
  add_executable(${example} ${example}.cpp)
  target_link_libraries(${example} PRIVATE tarry::tarry)
endforeach()
