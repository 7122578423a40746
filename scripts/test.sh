#!/usr/bin/env bash
# Installs what is missing, builds everything, and runs the tests on 1, 2 and 3 ranks.
#   test.sh [CMAKE_ARGUMENT...]
set -euo pipefail
root=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)

"$root/scripts/install-deps.sh"
"$root/scripts/build.sh" -DTARRY_BUILD_TESTS=ON "$@"
ctest --test-dir "$root/build" --output-on-failure --no-tests=error \
  --parallel "$("$root/scripts/cores.sh")"
