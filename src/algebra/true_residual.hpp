#pragma once

// A KSP may report success with a wrong solution: Cholesky reads half of an unsymmetric matrix,
// `preonly` tests nothing, and most iterations test a preconditioned residual.

#include <petscksp.h>

#include <cstdint>

namespace tarry {

/// Collective. If options tune `ksp`, each of its solves ends with a test of the true residual
/// b - A x. Where that is too large, flexible GMRES goes on with the same preconditioner. Where
/// that fails, x is NaN. Call it after `ksp` has read its options.
void check_true_residual(KSP ksp, bool is_transposed = false);

/// Whether the last solve of a finite right-hand side has failed that test.
bool has_failed_check(KSP ksp);

/// Of all solves so far, with those that the test has added.
std::int64_t total_iterations(KSP ksp);

}  // namespace tarry
