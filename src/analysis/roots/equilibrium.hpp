#pragma once

#include <string>
#include <vector>

#include "analysis/roots/root_search.hpp"
#include "core/array.hpp"

namespace tarry {

struct System;

/// A steady state and its characteristic roots. Their modes have the entries of a state.
struct Equilibrium {
  Array state;
  Spectrum spectrum;
  std::vector<std::string> warnings;
  int panels = 2;  ///< of the quadrature that the roots needed
};

// These two go without saying at a threshold.
inline constexpr const char* defective_zero_warning =
    "the root at zero is defective, or very nearly so: a small disturbance grows like t, so the "
    "state does not count as stable; watch the solution with run";
inline constexpr const char* lone_zero_warning =
    "the rightmost root is at zero or very near it, with no symmetry or conserved total behind it; "
    "at such a threshold the nonlinear terms decide stability, so watch the solution with run";

/// Collective. The equilibrium that Newton's method finds from `guess`. Its conserved totals are
/// those of the equation's own guess.
/// @throws InputError if the equation depends on t.
/// @throws SolveError if there is no steady state near, or it has no linearisation.
Equilibrium find_equilibrium(const System& equation, std::span<const double> guess,
                             const RootSettings& settings);

}  // namespace tarry
