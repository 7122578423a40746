#pragma once

#include <span>
#include <vector>

#include "analysis/roots/collocation.hpp"

namespace tarry {

class Factors;

/// The loop gain of a system at one point of the plane.
struct GainProbe {
  Complex centre;
  double left;         ///< the real part of λ at which the delayed terms are weighed
  double delay;        ///< the longest
  Complex eigenvalue;  ///< of the undelayed part, the nearest to the centre
  double gain;
  double order = 1;  ///< the gain grows as towards a pole of this order at that distance

  /// The disc about the centre that has no root with Re λ >= x. Its radius may be zero.
  [[nodiscard]] Disc disc(double x) const;
};

/// Rules out roots by the small-gain theorem.
///
/// With the undelayed part A and the delayed terms B(λ), a root is a λ at which B(λ) (λ - A)^-1 has
/// the eigenvalue 1. A bound on that gain for all phases of the delays changes only on the scale of
/// the distance to the eigenvalues of A. So one factorisation clears a disc of about that size,
/// however long the delays are. Unlike `RootRegion` it sees that (λ - A)^-1 undoes a delayed
/// difference, and damps what enters through a side. Calls are collective.
class SmallGain {
 public:
  /// `scales` are those of `RootRegion`. `system` must outlive it.
  SmallGain(const DelaySystem& system, std::span<const double> scales, const char* prefix);

  [[nodiscard]] GainProbe probe(Complex centre, double left) const;

 private:
  /// The terms of one row that have one delay.
  struct Channel {
    std::size_t row;
    double delay;
    double strength = 0;  ///< the sum of their moduli, after scaling
    std::size_t group = 0;
  };
  class Loop;

  void form_groups(std::span<const std::size_t> found);

  const DelaySystem& system_;
  const char* prefix_;
  std::vector<double> scales_;
  std::vector<Channel> channels_;
  std::vector<std::size_t> channel_of_;  ///< for each coupling that has a delay
  std::size_t groups_ = 0;
};

}  // namespace tarry
