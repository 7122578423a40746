#pragma once

#include <complex>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "analysis/column_reader.hpp"
#include "core/infinity.hpp"
#include "core/petsc.hpp"
#include "state/entry_order.hpp"
#include "system/coupling.hpp"

namespace tarry {

class ChainRule;
class FrozenHistory;
class StateLayout;
struct System;

using Complex = std::complex<double>;
/// One complex number for each local entry of a `DelaySystem`.
using Mode = std::vector<Complex>;

/// A linearised equation, M x' = sum of value * x[column](t - delay) over its couplings.
///
/// The entries of the state come first on each rank, then any auxiliary ones. M is 1 at the free
/// entries. It is 0 at Dirichlet and auxiliary ones and lumped copies, whose rows say what they
/// equal, and at algebraic ones, whose rows are their lines. The characteristic matrix is Δ(λ) = λ
/// M - sum of value * exp(-λ delay), with the further factor λ for a slope. Calls that take or give
/// a vector or a matrix are collective.
class DelaySystem {
 public:
  /// Collective. Linearises about the past that `held` holds, which is at rest. An integral over
  /// the past takes at least `panels`.
  explicit DelaySystem(FrozenHistory& held, int panels = 1);

  /// A copy in which each coupling is multiplied by its entry of `factors`.
  [[nodiscard]] DelaySystem scaled(std::span<const double> factors) const;

  [[nodiscard]] const Comm& comm() const { return comm_; }
  [[nodiscard]] std::size_t size() const { return is_free_.size(); }
  [[nodiscard]] std::size_t state_size() const { return state_size_; }
  [[nodiscard]] std::int64_t global_size() const { return global_size_; }
  [[nodiscard]] std::int64_t first_row() const { return first_row_; }
  [[nodiscard]] EntryOrder order() const { return order_; }
  [[nodiscard]] int dimension() const { return dimension_; }
  [[nodiscard]] bool is_free(std::size_t row) const { return is_free_[row] != 0; }
  /// Whether it is a Dirichlet or an auxiliary entry.
  [[nodiscard]] bool is_given(std::size_t row) const { return is_given_[row] != 0; }
  [[nodiscard]] bool has_algebraic() const { return has_algebraic_; }
  /// Of the inner product in which a diffusion is symmetric.
  [[nodiscard]] std::span<const double> weights() const { return weights_; }
  /// Sorted by row, column and delay. Every row has one on its diagonal, with no delay.
  [[nodiscard]] const Couplings& couplings() const { return couplings_; }
  [[nodiscard]] bool is_diagonal(const Coupling& term) const {
    return term.column == first_row_ + static_cast<std::int64_t>(term.row);
  }
  [[nodiscard]] double longest_delay() const { return longest_delay_; }
  /// Whether a coupling on any rank reads a slope.
  [[nodiscard]] bool is_neutral() const { return is_neutral_; }
  /// A guess at the size of the slowest roots, which scales shifts and tolerances.
  [[nodiscard]] double rate() const { return rate_; }
  /// The largest |λ| that the quadrature of its integrals serves; infinite if it has none.
  [[nodiscard]] double resolved() const { return resolved_; }
  /// The name of an entry whose slope is not finite and was left out, or nothing.
  [[nodiscard]] const std::string& rough_entry() const { return rough_entry_; }

  /// For each coupling, the entry of `x` at its column.
  [[nodiscard]] std::vector<double> at_columns(std::span<const double> x) const;
  /// For each column, the sum of `terms` over its couplings.
  [[nodiscard]] std::vector<double> sum_by_column(std::span<const double> terms) const {
    return columns_.sum_by_column(terms);
  }

  /// For each row, the sum of the moduli of its terms, on a state at rest of these sizes.
  [[nodiscard]] std::vector<double> term_sizes(std::span<const double> state) const;

  /// A change of the state, with the given entries completed for a past at rest.
  [[nodiscard]] Mode mode_at_rest(std::span<const double> state) const;

  /// Δ(λ) x, and its derivative by λ.
  [[nodiscard]] Mode apply(Complex lambda, const Mode& x) const;
  [[nodiscard]] Mode apply_slope(Complex lambda, const Mode& x) const;
  /// What each entry of Δ(λ) x would be if no terms cancelled, which sets its rounding error.
  [[nodiscard]] Mode magnitudes(Complex lambda, const Mode& x) const;
  /// The norm of those.
  [[nodiscard]] double magnitude(Complex lambda, const Mode& x) const;
  /// Sets the given entries to the values that their rows ask for, from the others.
  void complete(Complex lambda, Mode& x) const;
  /// The most given rows on a chain of couplings, counted up to a limit.
  [[nodiscard]] int depth() const { return depth_; }
  /// Whether such rows read each other in a circle, as Dirichlet data that reads itself does.
  [[nodiscard]] bool is_circular() const { return depth_ == deepest; }

  /// The sum of conj(x) y with the weights.
  [[nodiscard]] Complex dot(const Mode& x, const Mode& y) const;
  /// Scales `x` to length 1 in that product, and returns the length that it had.
  double normalise(Mode& x) const;

  /// Writes the `blocks` values that the couplings of one row and one column give.
  using Filler = std::function<void(std::span<const Coupling>, std::span<Complex> values)>;
  /// A matrix in which each column has become `blocks` neighbouring ones. With a `width` of 2 it is
  /// in real form, for vectors that alternate real and imaginary parts. With 1 it is the real part.
  [[nodiscard]] Owned<Mat> assemble(int width, int blocks, const Filler& fill) const;
  /// Δ(λ).
  [[nodiscard]] Owned<Mat> matrix(Complex lambda, int width) const;
  /// shift * M - J, where J is the Jacobian for a past at rest.
  [[nodiscard]] Owned<Mat> matrix_at_rest(double shift) const;

 private:
  static constexpr int deepest = 8;

  void tie_lumped_copies(const StateLayout& layout, Couplings& rows);
  void take_finite_couplings(const System& equation, ChainRule& chain, Couplings rows);
  void add_diagonal();
  void guess_rate(const System& equation);
  void measure_depth();
  void refuse_neutral_lines(const System& equation) const;
  template <class Term>
  Mode sum_by_row(Complex lambda, const Mode& x, Term term) const;

  Comm comm_;
  std::size_t state_size_;
  EntryOrder order_;
  int dimension_;
  std::int64_t global_size_ = 0;
  std::int64_t first_row_ = 0;
  std::vector<double> is_free_;
  std::vector<double> is_given_;
  bool has_algebraic_ = false;
  std::vector<double> weights_;
  Couplings couplings_;
  ColumnReader columns_;
  double longest_delay_ = 0;
  double rate_ = 1;
  double resolved_ = infinity;
  int depth_ = 0;
  bool is_neutral_ = false;
  std::string rough_entry_;
};

}  // namespace tarry
