# Refuses a compiler, or flags, that would fail late in the build or give a program that is wrong.

# tarry_probe(RESULT NAME) says whether probes/NAME.cpp builds with the flags that tarry gets, and
# then exits with 0 if it can be run here. The answer is not cached, since the flags may change.
function(tarry_probe result name)
  set(CMAKE_TRY_COMPILE_CONFIGURATION ${CMAKE_BUILD_TYPE})
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_TRY_COMPILE_CONFIGURATION Release)
  endif()
  # Those of a project that builds tarry as a part of itself.
  get_directory_property(inherited COMPILE_OPTIONS)
  string(GENEX_STRIP "${inherited}" inherited)
  list(FILTER inherited INCLUDE REGEX "^-[fO]")
  set(program ${PROJECT_BINARY_DIR}/probes/${name})
  try_compile(tarry_probe_builds ${PROJECT_BINARY_DIR}/probes
              ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/probes/${name}.cpp
              COMPILE_DEFINITIONS ${inherited} COPY_FILE ${program})
  set(${result} ${tarry_probe_builds} PARENT_SCOPE)
  if(tarry_probe_builds AND NOT CMAKE_CROSSCOMPILING)
    execute_process(COMMAND ${program} RESULT_VARIABLE code OUTPUT_QUIET ERROR_QUIET)
    # Any other failure, as of code for another node's processor, is no answer.
    if(code EQUAL 1)
      set(${result} FALSE PARENT_SCOPE)
    endif()
  endif()
endfunction()

set(compiler "${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION} (${CMAKE_CXX_COMPILER})")
set(oldest_GNU 11)
set(oldest_Clang 16)  # the first that can compile libstdc++'s ranges
set(oldest_IntelLLVM 2023.1)  # which is Clang 16
set(oldest ${oldest_${CMAKE_CXX_COMPILER_ID}})
if(oldest AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS oldest)
  message(FATAL_ERROR
    "The compiler ${compiler} is too old; tarry needs version ${oldest} or later. Name another "
    "in CXX, and start a new build folder.")
endif()

tarry_probe(has_library standard_library)
if(NOT has_library)
  message(FATAL_ERROR
    "The compiler ${compiler}, or its standard library, is too old; tarry needs the C++20 of "
    "GCC ${oldest_GNU} or later. Clang and icpx use the library of a GCC, which "
    "--gcc-toolchain chooses.")
endif()

tarry_probe(keeps_nan nan_checks)
if(NOT keeps_nan)
  string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
  get_directory_property(inherited COMPILE_OPTIONS)
  string(JOIN " " flags ${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${type}} ${inherited})
  message(FATAL_ERROR
    "With the flags '${flags}', the compiler ${compiler} drops checks for NaN and infinity, by "
    "which tarry sees a step fail. Remove -ffast-math, -Ofast or -ffinite-math-only from "
    "CMAKE_CXX_FLAGS. For Intel's icpx, whose default has this effect, add -fp-model=precise.")
endif()
