file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(tarry STATIC ${sources})
tarry_unite_by_folder(tarry)
add_library(tarry::tarry ALIAS tarry)
set_target_properties(tarry PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_features(tarry PUBLIC cxx_std_20)
target_include_directories(tarry PUBLIC ${PROJECT_SOURCE_DIR}/include PRIVATE .)
target_link_libraries(tarry
  PUBLIC PkgConfig::SLEPC PkgConfig::PETSC MPI::MPI_CXX
  PRIVATE fmt::fmt PkgConfig::FFTW LAPACK::LAPACK HDF5::HDF5 tomlplusplus::tomlplusplus
          Eigen3::Eigen ICU::uc nlohmann_json::nlohmann_json ${CMAKE_DL_LIBS})
target_include_directories(tarry SYSTEM PRIVATE ${Boost_INCLUDE_DIRS})
if(RANDOM123_INCLUDE_DIR)
  target_include_directories(tarry SYSTEM PRIVATE ${RANDOM123_INCLUDE_DIR})
endif()
# These let loops vectorise and fuse multiply-adds. Unlike -ffast-math they keep NaN and infinity.
target_compile_options(tarry PRIVATE -fopenmp-simd -fno-math-errno -fno-trapping-math
                                     -ffp-contract=fast)
# GCC remarks on the calling convention of wide vectors, though they only pass to inlined functions.
target_compile_options(tarry PRIVATE -Wno-psabi)

# The tests also see the private headers.
add_library(tarry_private INTERFACE)
target_include_directories(tarry_private INTERFACE .)
target_link_libraries(tarry_private INTERFACE tarry fmt::fmt)
