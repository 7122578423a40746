# Benchmarks of the library's inner parts, which ../run.py starts.
foreach(name roots transforms)
  add_executable(benchmark_${name} ${name}.cpp)
  target_link_libraries(benchmark_${name} PRIVATE tarry_private)
endforeach()
target_compile_definitions(benchmark_roots PRIVATE TARRY_EXAMPLES="${PROJECT_SOURCE_DIR}/examples")
target_link_libraries(benchmark_transforms PRIVATE PkgConfig::FFTW)
target_compile_options(benchmark_transforms PRIVATE -Wno-psabi)
