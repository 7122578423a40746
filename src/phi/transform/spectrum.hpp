#pragma once

#include <cstddef>
#include <vector>

#include "algebra/combine.hpp"
#include "phi/transform/combination.hpp"

namespace tarry::phi {

/// The eigenvalues of a run of modes, stored by rows: mode i of row r has along[i] + across[r].
/// Eigenvalues with no such pattern make a single row.
class Spectrum {
 public:
  /// The run begins at mode `first`.
  Spectrum(std::size_t first, std::vector<double> along, std::vector<double> across,
           Width width = native_width());
  /// `count` modes with one eigenvalue.
  Spectrum(std::size_t first, std::size_t count, double eigenvalue);

  [[nodiscard]] std::size_t first() const { return first_; }
  [[nodiscard]] std::size_t size() const { return size_; }

  /// Forms this run's part of the combination.
  void apply(double h, const Combination& combination);
  /// Its part of base + factor * A * modes.
  void add_product(double factor, const double* modes, const double* base, double* out) const;

 private:
  void apply_uniform(double h, const Combination& combination);
  void apply_by_chunks(double h, const Combination& combination);

  std::size_t first_;
  std::size_t size_;
  std::vector<double> along_;
  std::vector<double> across_;
  Width width_ = Width::narrow;
  double growth_ = 0;  ///< the greatest of `along_` and of `across_`, where positive, added
  std::vector<double> exp_along_;
  std::vector<double> exp_across_;
  std::vector<Scaled> parts_;
};

}  // namespace tarry::phi
