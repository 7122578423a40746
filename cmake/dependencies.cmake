include(${CMAKE_CURRENT_LIST_DIR}/petsc.cmake)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3)

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS C CXX)
find_package(LAPACK REQUIRED)

if(PETSC_PREFIX MATCHES "^/usr/lib/petsc")
  # Debian's PETSc goes with this HDF5, which FindHDF5 misses if the build's path has a space.
  pkg_search_module(HDF5 REQUIRED IMPORTED_TARGET hdf5-mpi hdf5-openmpi)
  if(NOT TARGET HDF5::HDF5)
    add_library(HDF5::HDF5 ALIAS PkgConfig::HDF5)
  endif()
else()
  # A serial one serves, but a PETSc that links HDF5 has the parallel one, and two would clash.
  set(HDF5_PREFER_PARALLEL ON)
  find_package(HDF5 REQUIRED COMPONENTS C)
endif()
set(oldest_hdf5 1.10.5)  # for H5Pset_dset_no_attrs_hint
if(HDF5_VERSION AND HDF5_VERSION VERSION_LESS oldest_hdf5)
  message(FATAL_ERROR
    "HDF5 ${HDF5_VERSION}, at ${HDF5_INCLUDE_DIRS}, is too old; tarry needs ${oldest_hdf5} or later.")
endif()

find_package(Boost 1.74 REQUIRED CONFIG COMPONENTS program_options)
find_package(Eigen3 REQUIRED NO_MODULE)  # Asking for 3.4 would rule out version 5.
find_package(fmt REQUIRED)
find_package(ICU 65 REQUIRED COMPONENTS uc)
find_package(nlohmann_json REQUIRED)
find_package(tomlplusplus REQUIRED)

# Headers only. conda-forge has no package of it, so a build may do without.
find_path(RANDOM123_INCLUDE_DIR Random123/philox.h)
if(NOT RANDOM123_INCLUDE_DIR)
  message(STATUS "Random123 was not found, so this tarry will refuse models with noise")
endif()
