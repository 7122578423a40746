#pragma once

#include <petscsf.h>

#include <optional>
#include <span>
#include <vector>

#include "algebra/scattered_rows.hpp"
#include "algebra/stencil_kernel.hpp"
#include "core/array.hpp"
#include "core/petsc.hpp"

namespace tarry {

/// A matrix that runs three-term recurrences. One from a grid is kept by its diagonals: a product
/// needs no indices and fuses with the sum around it, and several run through the cache together.
/// `T` is double, or float where a few digits will do.
template <class T>
class Stencil {
 public:
  /// Collective. Takes the pattern of `matrix`, whose entries must be readable.
  Stencil(const Comm& comm, std::size_t size, Mat matrix);

  /// Whether this rank's entries are too irregular for diagonals, as on a mesh.
  [[nodiscard]] bool is_scattered() const { return scattered_.has_value(); }

  /// Makes A `scale` times `matrix`, which has that pattern.
  void load(Mat matrix, double scale = 1);

  /// Collective. Starts from zero, and returns the last two vectors, newest first.
  std::array<std::span<const T>, 2> run(std::span<const Stage<T>> stages);

 private:
  /// An entry on a rare diagonal, or in another rank's column.
  struct Stray {
    std::size_t row;
    std::size_t source;  ///< its column's place in `fetched_`
    T value;
  };

  [[nodiscard]] T* vector(std::size_t which) {
    return reinterpret_cast<T*>(vectors_[which % 2].data()) + reach_;
  }
  [[nodiscard]] bool is_local(PetscInt column) const {
    return column >= first_row_ && column < first_row_ + size_;
  }
  /// Returns whether those that it found hold nearly all entries.
  bool find_diagonals(Mat matrix);
  void link_strays(const Comm& comm, Mat matrix, const std::vector<PetscInt>& columns);
  void sweep_part(std::span<const Stage<T>> stages, std::size_t stage, std::ptrdiff_t from,
                  std::ptrdiff_t to);
  void run_together(std::span<const Stage<T>> stages, std::size_t first, std::size_t count);

  std::ptrdiff_t size_;
  PetscInt first_row_ = 0;
  std::vector<std::ptrdiff_t> offsets_;
  std::vector<Array> values_;
  std::vector<Diagonal<T>> diagonals_;  ///< those that are not all zero
  std::ptrdiff_t reach_ = 0;            ///< the greatest offset, rounded up to whole vectors
  std::array<Array, 2> vectors_;        ///< with `reach_` zeros before and after

  std::optional<ScatteredRows<T>> scattered_;  ///< then only the main diagonal is kept as one
  std::vector<Stray> strays_;
  std::vector<T> fetched_;  ///< what they multiply
  Owned<PetscSF> links_;
  /// Between these, no entry has a stray or is read by one.
  std::ptrdiff_t inner_from_ = 0;
  std::ptrdiff_t inner_to_;
};

extern template class Stencil<double>;
extern template class Stencil<float>;

}  // namespace tarry
