#pragma once

#include <vector>

#include "analysis/delay_system.hpp"

namespace tarry {

/// A convex part of the plane that a search has been through: a disc, as far as the collocation
/// follows the true exponentials in it.
struct Disc {
  Complex shift;
  double radius = 0;
  Complex origin;    ///< of the collocation
  double trust = 0;  ///< how far from there it serves; infinite with no delay
  double depth = 0;  ///< the same to the left, where the exponentials grow

  /// `margin` stretches `trust`.
  [[nodiscard]] bool trusts(Complex lambda, double margin = 1) const;
  [[nodiscard]] bool contains(Complex lambda) const {
    return radius > 0 && std::norm(lambda - shift) <= radius * radius && trusts(lambda);
  }
};

/// An approximate root.
struct Candidate {
  Complex value;
  double error;  ///< that the eigensolver has left
  Mode mode;
};

struct Neighbourhood {
  Disc disc;
  std::vector<Candidate> candidates;  ///< rightmost first
};

struct ShiftSettings {
  int degree;               ///< of the polynomial that stands for the past
  int eigenvalues;          ///< how many to seek
  double cutoff;            ///< what lies to the left of this is of no interest
  bool is_scouting;         ///< it expects nothing new, so that rough values will do
  bool wants_oscillations;  ///< the lightly damped roots are of interest wherever they lie
  const char* prefix;
};

/// Whether a small change of the system could bring the root to the axis, beside its own size.
inline bool is_lightly_damped(Complex root) { return -root.real() < 0.3 * std::abs(root.imag()); }

/// Collective. The roots nearest to `shift`, by Krylov-Schur on the shifted and inverted generator
/// of the delay equation, collocated at Chebyshev points (Breda, Maset and Vermiglio, 2005). That
/// takes one factorisation, of the size of the system.
Neighbourhood roots_near(const DelaySystem& system, Complex shift, const ShiftSettings& settings);

}  // namespace tarry
