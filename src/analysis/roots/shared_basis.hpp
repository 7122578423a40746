#pragma once

#include <span>
#include <vector>

#include "analysis/columns.hpp"

namespace tarry {

/// Orthonormal states, in which a search writes the value of each of its vectors at each node of
/// the past. A step of Arnoldi's method adds only one, so they are far fewer than those values (Van
/// Beeumen, Meerbergen and Michiels, 2015). Calls are collective.
class SharedBasis {
 public:
  /// `width` is as in `Columns`. It sets memory aside for `likely_size` states.
  SharedBasis(Comm comm, std::size_t rows, int width, Eigen::Index likely_size);

  [[nodiscard]] Columns states() const { return {values_.data(), rows_, size_, width_}; }
  [[nodiscard]] Eigen::Index size() const { return size_; }

  /// The coordinates of `state`, after adding what of it is new.
  Eigen::VectorXcd absorb(std::span<const double> state);
  /// Keeps only the states that the columns of `coordinates` need, and rewrites those.
  void compress(Eigen::MatrixXcd& coordinates);

 private:
  Comm comm_;
  Eigen::Index rows_;
  Eigen::Index most_;  ///< which span everything
  int width_;
  Eigen::Index size_ = 0;
  std::vector<double> values_;
};

}  // namespace tarry
