#pragma once

#include <Eigen/Core>
#include <vector>

#include "analysis/delay_system.hpp"

namespace tarry {

/// A linearised equation as IMEX BDF parts it: y' = -A y + sum of B_k y(t - τ_k), where the first
/// τ may be zero. It is scaled so that a diffusion is symmetric, and acts on complex vectors that
/// are zero at the entries that are not free. Calls that take or give either are collective.
class ImexSystem {
 public:
  /// Collective. `linear` is the equation's own, and so -A. `system` must outlive it.
  ImexSystem(const DelaySystem& system, Mat linear);

  [[nodiscard]] const DelaySystem& system() const { return system_; }
  [[nodiscard]] std::int64_t free_entries() const { return free_entries_; }
  /// A in real form, with a positive diagonal at the entries that are not free.
  [[nodiscard]] const Owned<Mat>& stiff() const { return stiff_; }
  /// A bound on the eigenvalues of A.
  [[nodiscard]] double stiff_norm() const { return stiff_norm_; }

  [[nodiscard]] std::size_t terms() const { return terms_.size(); }
  [[nodiscard]] double delay(std::size_t term) const { return terms_[term].delay; }
  /// A bound on the sum of the 2-norms of all B.
  [[nodiscard]] double explicit_norm() const;

  /// A vector with no pattern in it.
  [[nodiscard]] Mode scattered_mode() const;
  Mode apply_stiff(const Mode& x);
  Mode apply(std::size_t term, const Mode& x, bool is_transposed = false);

  /// Whether A is symmetric, and whether it commutes with each B.
  bool is_symmetric();
  bool commutes();
  /// A, and then each B, among the free entries and on every rank.
  std::vector<Eigen::MatrixXcd> gathered();

 private:
  /// The couplings of one delay.
  struct Stage {
    double delay;
    Owned<Mat> matrix;
    double norm;
  };
  /// A sum of chains of stages, which pass through the entries that are not free.
  struct Term {
    double delay;
    std::vector<std::vector<std::size_t>> chains;
  };
  [[nodiscard]] Owned<Mat> scaled_matrix(const Couplings& entries);
  void add_stages(const Couplings& stiff);
  void follow(std::vector<std::size_t> chain, double delay, const Mode& x);
  Mode multiply(Mat matrix, const Mode& x, bool is_transposed = false);
  /// Zeroes the entries that are not free, or else those that are. False if nothing is left.
  bool keep(bool free, Mode& x) const;
  [[nodiscard]] double length(const Mode& x) const;

  const DelaySystem& system_;
  std::int64_t free_entries_ = 0;
  ArrayVec in_;
  ArrayVec out_;
  Owned<Mat> stiff_;
  double stiff_norm_ = 0;
  std::vector<Stage> stages_;
  std::vector<Term> terms_;
};

}  // namespace tarry
