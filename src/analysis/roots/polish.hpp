#pragma once

#include <optional>

#include "analysis/roots/collocation.hpp"

namespace tarry {

/// A root of the true characteristic matrix, with Im λ >= 0.
struct Polished {
  Complex value;
  Mode mode;        ///< of length 1, with its largest entry real and positive
  double residual;  ///< the length of Δ(λ) mode
  double rounding;  ///< how far rounding may have moved the root
};

// All are collective.

/// Takes Newton steps from a candidate, each with a factorisation, unless its residual is as small
/// as those would make it. Nothing if they lead to no root.
std::optional<Polished> polish(const DelaySystem& system, Candidate candidate, const char* prefix);

/// Takes the parts along an orthonormal `basis` out of `mode`, scales it to length 1, and returns
/// the length that was left.
double orthogonalise(const DelaySystem& system, Mode& mode, const std::vector<Mode>& basis);

/// A Krylov space meets the further modes of a multiple root only through rounding. So where a
/// factorisation is cheap, this completes the orthonormal `modes` by inverse iteration.
void add_missing_modes(const DelaySystem& system, Complex root, std::vector<Mode>& modes,
                       std::size_t most, const char* prefix);

/// The first step of `polish`, from a root and its mode of a system close by.
Complex newton_change(const DelaySystem& system, Complex root, const Mode& mode,
                      const char* prefix);

/// Improves the mode of a root that is known, by inverse iteration, and returns its residual.
double mend_mode(const DelaySystem& system, Complex root, Mode& mode, const char* prefix);

/// How far a root moves for each unit of its residual, from its left mode. It costs a
/// factorisation.
double condition_of(const DelaySystem& system, Complex root, const Mode& mode, const char* prefix);

/// A root that has about the same mode as `root`, and one more turn within the longest delay. It
/// costs no factorisation.
std::optional<Candidate> next_branch(const DelaySystem& system, Complex root, const Mode& mode);

}  // namespace tarry
