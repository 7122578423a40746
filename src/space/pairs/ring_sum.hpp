#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "space/pairs/box_fourier.hpp"
#include "space/pairs/chebyshev_series.hpp"
#include "space/pairs/shift_sum.hpp"

namespace tarry {

/// out[i] = the sum over j of kernel(i - j) weights[j] f[j](t - delay(i - j)). Every call is
/// collective.
///
/// The shifts with one delay form a ring, for which f is read once. Where there are many, the rings
/// are grouped into bands. If f is a polynomial in the delay across a band, to the tolerance, each
/// term of that polynomial takes one convolution. Any other band is summed ring by ring.
class RingSum {
 public:
  struct Past {
    std::function<void(double delay, std::span<double> f)> read;
    /// Whether nothing can hide between so many samples from one delay to another.
    std::function<bool(double shortest, double longest, std::size_t samples)> is_resolved;
    double tolerance;  ///< relative to the largest f
  };

  RingSum(const Comm& comm, const Lattice& lattice, const ShiftFunction& kernel,
          const ShiftFunction& delay, std::vector<double> weights, bool keeps_empty);

  /// Whether it forms bands, for this many distinct delays.
  static bool has_bands(const Lattice& lattice, std::size_t rings);
  /// Its memory then, as a multiple of one field.
  static double fields(const Lattice& lattice, std::size_t rings);

  /// Whether the kernel is, and the delay wherever the kernel is not zero.
  [[nodiscard]] bool is_finite() const { return is_finite_; }
  void apply(const Past& past, std::span<double> out);

 private:
  struct Ring {
    double delay;
    std::vector<ShiftSum::Term> terms;
  };
  struct Band {
    std::span<const Ring> rings;
    std::vector<Array> spectra;  ///< of the kernel times each term of the series; may be empty
  };
  void form_bands(const Lattice& lattice, const ShiftFunction& kernel, const ShiftFunction& delay);
  void read_weighted(const Past& past, double delay, std::span<double> f) const;
  bool add_as_series(const Band& band, const Past& past);

  Comm comm_;
  std::vector<double> weights_;
  bool keeps_empty_;
  bool is_finite_ = true;
  std::vector<Ring> rings_;
  std::vector<Band> bands_;
  ShiftSum direct_;
  std::optional<BoxFourier> fourier_;
  ChebyshevSeries series_;
  std::vector<Array> samples_;
  Array field_;
};

}  // namespace tarry
