// The preconditioner of the implicit steps in two and three dimensions.
#pragma once

#include <cmath>
#include <vector>

#include "diffusion.hpp"

namespace benchmark {

/// Modified incomplete Cholesky, without fill, of a diagonal less gamma times the diffusion.
template <int Dimension, class Faces>
class IncompleteCholesky {
 public:
  explicit IncompleteCholesky(const Diffusion<Dimension, Faces>& diffusion)
      : diffusion_(diffusion), weight_(diffusion.grid.size) {}

  template <class Diagonal>
  void factor(double gamma, Diagonal diagonal) {
    const auto& grid = diffusion_.grid;
    const double* zeros = diffusion_.zeros.data();
    gamma_ = gamma;
    // What eliminating a point takes from the pivots after it, with the dropped fill.
    std::vector<double> loss(grid.size);
    for (int row = 0; row < grid.rows; ++row) {
      const RowsBeside beside(grid, row, loss.data(), zeros);
      const auto face = diffusion_.faces.of_row(row);
      double left = 0;
      for (int j = 0, point = row * grid.side; j < grid.side; ++j, ++point) {
        double pivot = diagonal(point) / gamma + face.lower(0, j) + face.upper(0, j);
        double onward = j < grid.side - 1 ? face.upper(0, j) : 0;
        for (int axis = 1; axis < Dimension; ++axis) {
          pivot += face.lower(axis, j) * (1 - beside.lower[axis][j]) + face.upper(axis, j);
          if (beside.upper[axis] != zeros) onward += face.upper(axis, j);
        }
        weight_[point] = 1 / (pivot - face.lower(0, j) * left);
        loss[point] = left = onward * weight_[point];
      }
    }
  }

  [[nodiscard]] double gamma() const { return gamma_; }

  /// Each point waits for the one before it, so that is left with a single multiply-add.
  void solve(const double* residual, double* z) const {
    const auto& grid = diffusion_.grid;
    const double* zeros = diffusion_.zeros.data();
    const double scale = 1 / gamma_;
    for (int row = 0; row < grid.rows; ++row) {
      const RowsBeside beside(grid, row, z, zeros);
      const auto face = diffusion_.faces.of_row(row);
      double left = 0;
      for (int j = 0, point = row * grid.side; j < grid.side; ++j, ++point) {
        double known = scale * residual[point];
        for (int axis = 1; axis < Dimension; ++axis)
          known += face.lower(axis, j) * beside.lower[axis][j];
        z[point] = left = std::fma(weight_[point] * face.lower(0, j), left, weight_[point] * known);
      }
    }
    for (int row = grid.rows - 1; row >= 0; --row) {
      const RowsBeside beside(grid, row, z, zeros);
      const auto face = diffusion_.faces.of_row(row);
      double right = 0;
      for (int j = grid.side - 1, point = row * grid.side + j; j >= 0; --j, --point) {
        double known = 0;
        for (int axis = 1; axis < Dimension; ++axis)
          known += face.upper(axis, j) * beside.upper[axis][j];
        z[point] = right =
            std::fma(weight_[point] * face.upper(0, j), right, z[point] + weight_[point] * known);
      }
    }
  }

 private:
  const Diffusion<Dimension, Faces>& diffusion_;
  std::vector<double> weight_;  // gamma over the pivot
  double gamma_ = 0;
};

}  // namespace benchmark
