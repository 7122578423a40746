#pragma once

#include <optional>
#include <span>
#include <vector>

#include "space/pairs/box_fourier.hpp"
#include "space/pairs/shift_sum.hpp"

namespace tarry {

/// Collective. Sets what a transform cannot tell from zero to zero.
void clear_rounding(const Comm& comm, std::span<double> field);

/// out[i] = the sum over j of kernel(i - j) weights[j] field[j]. Every call is collective.
///
/// A transform spreads the rounding of the largest values over all points. Where an empty state is
/// unstable, that would grow ahead of a front. So if it `keeps_empty`, and much of a field is
/// empty, the sum is taken term by term, or where that takes too long the rounding is cleared.
class LatticeConvolution {
 public:
  LatticeConvolution(const Comm& comm, const Lattice& lattice, ShiftFunction kernel,
                     std::vector<double> weights, bool keeps_empty);

  /// Whether the kernel is, at every shift.
  [[nodiscard]] bool is_finite() const { return is_finite_; }
  void apply(const double* field, std::span<double> out);

 private:
  [[nodiscard]] bool is_partly_faint(std::span<const double> field) const;
  bool can_sum_directly();

  Comm comm_;
  Lattice lattice_;
  ShiftFunction kernel_;
  std::vector<double> weights_;
  bool keeps_empty_;
  BoxFourier fourier_;
  Array spectrum_;
  bool is_finite_;
  std::vector<double> weighted_;
  std::optional<std::vector<ShiftSum::Term>> terms_;
  std::optional<ShiftSum> direct_;
};

}  // namespace tarry
