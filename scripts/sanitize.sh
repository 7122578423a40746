#!/usr/bin/env bash
# Builds in build/sanitize with the address and undefined-behaviour sanitizers, and runs the tests.
#   sanitize.sh [CTEST_ARGUMENT...]
set -euo pipefail
cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.."

cmake --preset sanitize --log-level=WARNING
cmake --build --preset sanitize --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(scripts/cores.sh)}"

# MPI leaves memory behind. No test expects the exit code 99, as some do the usual 1.
export ASAN_OPTIONS=detect_leaks=0:exitcode=99
export UBSAN_OPTIONS=print_stacktrace=1:exitcode=99
# Guard zones make stack frames ten times as large, and the tests nest input up to its limits.
ulimit -s 65536
ctest --test-dir build/sanitize --output-on-failure --no-tests=error \
  --parallel "$(scripts/cores.sh)" "$@"
