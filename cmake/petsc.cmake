# Finds PETSc and SLEPc. PETSC_DIR, PETSC_ARCH and SLEPC_DIR, as clusters set them or as CMake
# variables, win over the system's packages, and so do the MPI and HDF5 that are installed there.
foreach(name PETSC_DIR PETSC_ARCH SLEPC_DIR)
  if(NOT DEFINED ${name})
    set(${name} "$ENV{${name}}")
  endif()
endforeach()
foreach(root "${PETSC_DIR}" "${SLEPC_DIR}")
  if(root)
    list(PREPEND CMAKE_PREFIX_PATH "${root}/${PETSC_ARCH}" "${root}")
  endif()
endforeach()

find_package(PkgConfig REQUIRED)
pkg_search_module(PETSC REQUIRED IMPORTED_TARGET petsc>=3.18 PETSc>=3.18)

foreach(folder IN LISTS PETSC_INCLUDE_DIRS PETSC_INCLUDEDIR)
  if(EXISTS "${folder}/petscconf.h")
    file(STRINGS "${folder}/petscconf.h" choices REGEX "^#define PETSC_USE_(COMPLEX|REAL_)")
    if(choices MATCHES "PETSC_USE_COMPLEX ")
      message(FATAL_ERROR
        "The PETSc in ${PETSC_PREFIX} is complex; tarry needs one configured --with-scalar-type=real. "
        "Name it in PETSC_DIR, and start a new build folder.")
    elseif(choices MATCHES "PETSC_USE_REAL_(SINGLE|__FLOAT128|__FP16) ")
      string(TOLOWER ${CMAKE_MATCH_1} precision)
      message(FATAL_ERROR
        "The PETSc in ${PETSC_PREFIX} has ${precision} precision; tarry needs one configured "
        "--with-precision=double. Name it in PETSC_DIR, and start a new build folder.")
    endif()
    break()
  endif()
endforeach()

pkg_search_module(SLEPC REQUIRED IMPORTED_TARGET slepc>=3.18 SLEPc>=3.18)

# Whether the package NAME that was found is that in ROOT, whose files may be links.
function(tarry_was_found_in result name root)
  string(TOLOWER ${name}.h header)
  get_filename_component(wanted "${root}/include/${header}" REALPATH)
  set(${result} FALSE PARENT_SCOPE)
  foreach(folder IN LISTS ${name}_INCLUDE_DIRS ${name}_INCLUDEDIR)
    get_filename_component(found "${folder}/${header}" REALPATH)
    if(found STREQUAL wanted)
      set(${result} TRUE PARENT_SCOPE)
    endif()
  endforeach()
endfunction()

# pkg-config falls back on the system's package without a word.
foreach(name PETSC SLEPC)
  tarry_was_found_in(is_as_asked ${name} "${${name}_DIR}")
  if(${name}_DIR AND NOT is_as_asked)
    message(FATAL_ERROR
      "${name}_DIR is ${${name}_DIR}, but the one found is in ${${name}_PREFIX}. It must hold "
      "lib/pkgconfig, under PETSC_ARCH if it was not installed. If you changed it, start a new "
      "build folder.")
  endif()
endforeach()

# A SLEPc for another PETSc would link, and bring that one into the same process.
foreach(folder IN LISTS SLEPC_INCLUDE_DIRS SLEPC_INCLUDEDIR)
  if(EXISTS "${folder}/slepcconf.h")
    file(STRINGS "${folder}/slepcconf.h" partner REGEX "define SLEPC_PETSC_DIR ")
    string(REGEX REPLACE ".*\"(.*)\".*" "\\1" partner "${partner}")
    tarry_was_found_in(is_pair PETSC "${partner}")
    if(EXISTS "${partner}/include/petsc.h" AND NOT is_pair)
      message(FATAL_ERROR
        "The SLEPc in ${SLEPC_PREFIX} was built for the PETSc in ${partner}, not for that in "
        "${PETSC_PREFIX}. Name a pair in PETSC_DIR and SLEPC_DIR, and start a new build folder.")
    endif()
    break()
  endif()
endforeach()
