#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "space/pairs/lattice.hpp"
#include "space/pairs/line_group.hpp"

namespace tarry {

/// Adds up shifted multiples of fields, term by term. What is shifted out of the box is lost.
class ShiftSum {
 public:
  struct Term {
    Shift shift;
    double factor;
  };

  /// Collective.
  ShiftSum(const Comm& comm, const Lattice& lattice);

  void add(std::span<const Term> terms, const double* field);
  /// Collective. Writes the sum, and begins a new one.
  void take(std::span<double> out);

 private:
  Lattice lattice_;
  LineGroup group_;
  // The part of the box that the group has.
  Shift first_{};
  Shift count_{};
  std::vector<double> sums_;
  std::vector<std::size_t> places_;  ///< of the group's points in that part
  std::vector<double> ordered_;
};

}  // namespace tarry
