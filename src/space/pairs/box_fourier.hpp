#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "core/array.hpp"
#include "core/comm.hpp"
#include "space/pairs/lattice.hpp"

namespace tarry {

/// Sums of discrete convolutions on a lattice, by Fourier transforms. An axis that does not wrap is
/// padded with zeros, so no point meets an image of another. Every call is collective.
///
/// The ranks first share the padded box by layers across its last axis, and transform within each
/// layer. They then share the modes of a layer, and transform along that axis.
class BoxFourier {
 public:
  BoxFourier(Comm comm, const Lattice& lattice);
  ~BoxFourier();

  /// How many points the padded box has.
  static double padded_points(const Lattice& lattice);

  /// This rank's part of the transform of a kernel, as it is sampled on the lattice.
  [[nodiscard]] Array spectrum(const ShiftFunction& kernel);
  /// Adds the convolution of `field` with that kernel to the sum. `spectrum` must last until
  /// `take`.
  void add(const Array& spectrum, const double* field);
  /// Writes the sum, which must have a term, and begins a new one.
  void take(std::span<double> out);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace tarry
