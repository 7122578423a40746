#pragma once

#include <petscsf.h>

#include <complex>
#include <cstdint>
#include <span>
#include <vector>

#include "core/petsc.hpp"
#include "system/coupling.hpp"

namespace tarry {

/// Reaches the entries at the columns of some couplings, whichever ranks have them. All calls but
/// `slot` are collective.
class ColumnReader {
 public:
  ColumnReader() = default;
  /// This rank has `size` entries, from the number `first` on.
  ColumnReader(const Comm& comm, std::int64_t first, std::size_t size, const Couplings& couplings);

  /// `x`, followed by the entries of other ranks that this one reads.
  [[nodiscard]] std::vector<double> extended(std::span<const double> x) const;
  [[nodiscard]] std::vector<std::complex<double>> extended(
      std::span<const std::complex<double>> x) const;
  /// Where the column of a coupling lies in those.
  [[nodiscard]] std::size_t slot(std::size_t coupling) const { return slots_[coupling]; }

  /// For each of this rank's entries, the sum of `terms` over all couplings that read it.
  [[nodiscard]] std::vector<double> sum_by_column(std::span<const double> terms) const;

 private:
  template <class T>
  std::vector<T> fetch(std::span<const T> x, MPI_Datatype type) const;

  std::size_t size_ = 0;
  std::size_t remote_ = 0;
  std::vector<PetscInt> slots_;
  Owned<PetscSF> forest_;  ///< none on one rank
};

}  // namespace tarry
