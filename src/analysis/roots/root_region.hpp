#pragma once

#include <array>
#include <map>
#include <optional>
#include <vector>

#include "analysis/roots/collocation.hpp"
#include "analysis/roots/elimination_bound.hpp"

namespace tarry {

/// A place that could be a root.
struct Gap {
  Complex point;
  double top;  ///< the height of the region there
};

/// Where the roots of a system can lie.
///
/// A root with mode v is v* A v plus the delayed terms, so it lies in the field of values of the
/// undelayed part A, widened by a bound on those. Gershgorin's discs for the Hermitian part of
/// exp(-i angle) A confine that to a half-plane for each angle. Neutral terms widen it by
/// a share of |λ|, their gain. Calls are collective.
class RootRegion {
 public:
  RootRegion(const DelaySystem& system, const char* prefix);

  /// A bound on |Im λ| for the roots with Re λ >= x. It is negative if there are none, and
  /// infinite if Dirichlet data or neutral terms may sustain themselves.
  [[nodiscard]] double height(double x) const;
  /// A bound on the norm of the neutral terms' matrices, for Re λ >= x.
  [[nodiscard]] double neutral_gain(double x) const;
  /// A point with Re λ >= x and Im λ >= 0 that could be a root, and that none of `discs` contains.
  /// Those on the real axis come first.
  [[nodiscard]] std::optional<Gap> find_gap(double x, std::span<const Disc> discs);
  /// A similarity that makes A more nearly normal; zero at the entries that are not free.
  [[nodiscard]] std::span<const double> scales() const { return scales_; }

 private:
  /// For each pair of unknowns, the sum of the moduli by which the first reads the second.
  [[nodiscard]] std::vector<double> strengths(std::span<const double> read) const;
  void drop_one_way_couplings(std::span<const double> read);
  void balance(std::span<const double> read);
  void bound_present();
  /// The sums of the delayed terms' moduli along each row, and along each column, if finite. A
  /// slope counts as `frequency` times a value.
  [[nodiscard]] std::optional<std::array<std::vector<double>, 2>> delayed_sums(
      double x, double frequency = 0) const;
  /// The height that the half-planes allow once each is moved out by `widening`.
  [[nodiscard]] double height_within(std::span<const double> supports, double x,
                                     double widening) const;

  const DelaySystem& system_;
  std::vector<double> scales_;
  std::vector<double> column_scales_;  ///< the same, for each coupling's column
  std::vector<bool> is_dropped_;       ///< for each coupling
  /// With algebraic entries it takes over all couplings that meet an entry which is not free.
  std::optional<EliminationBound> eliminated_;
  std::vector<double> angles_;
  std::vector<std::vector<double>> supports_;  ///< by angle, then by row
  std::map<double, double> heights_;
};

}  // namespace tarry
