#pragma once

#include <array>
#include <cstddef>
#include <span>

#include "core/infinity.hpp"
#include "phi/transform/combination.hpp"

namespace tarry::phi {

/// The sum of an Adams step in Newton's form, which each damped mode ends where its terms no longer
/// matter. On a fine grid most modes then read two past values, and not eight.
///
/// Term q is W_q(z) D_q. D_q is the q-th divided difference of g, scaled so that the D_q add up to
/// its value at the end of the step, and W_q integrates the polynomial that goes with it. A mode
/// that ends after n terms is corrected with W_n, so its correction estimates the error of order n.
class NewtonSeries {
 public:
  static constexpr std::size_t fewest_modes = 2 * lane_count<Narrow>;

  /// `nodes` are the times of the values of g, in steps from the start, newest first. A term of at
  /// most the size `negligible` may be a mode's last. `most_stiffness` is as in a `PhiCorrection`.
  void assign(double h, std::span<const double> nodes, double negligible,
              std::span<const double> most_stiffness);

  /// As `combine_modes`, for a combination of u and the values at the first few nodes.
  void sum(const Combination& combination, std::size_t first, std::size_t count, const double* z,
           const double* exp_z, Width width) const;

  /// Whether a mode is too stiff for the last term.
  [[nodiscard]] bool is_too_stiff(const Combination& combination, double z) const {
    return z < terms_[combination.terms.size() - 2].least_z;
  }
  /// As `combine_mode`, for such a mode.
  void sum_stiff(const Combination& combination, std::size_t mode, double z) const;

  struct Term {
    std::array<double, max_phi> of_values{};  ///< D_q
    std::array<double, max_phi> of_phi{};     ///< W_q, from phi_1 on
    double least_z = -infinity;               ///< of the modes that take it
  };
  [[nodiscard]] const Term& term(int q) const { return terms_[q]; }
  [[nodiscard]] double negligible() const { return negligible_; }

 private:
  std::array<Term, max_phi> terms_;
  double negligible_ = 0;
};

}  // namespace tarry::phi
