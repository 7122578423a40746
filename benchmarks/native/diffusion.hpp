// Second differences in flux form on the interior points of a unit box whose sides are zero.
#pragma once

#include <array>
#include <vector>

namespace benchmark {

/// Points are numbered along x first. A row is a line of them along x.
template <int Dimension>
struct Grid {
  static constexpr int dimension = Dimension;
  int cells;
  int side = cells - 1;
  int size = stride(Dimension);
  int rows = size / side;

  [[nodiscard]] int stride(int axis) const { return axis == 0 ? 1 : side * stride(axis - 1); }
  [[nodiscard]] int index(int axis, int point) const { return point / stride(axis) % side; }
  [[nodiscard]] double coordinate(int axis, int point) const {
    return (index(axis, point) + 1.0) / cells;
  }
};

/// The rows of an array that lie beside one row, along y and z.
template <int Dimension>
struct RowsBeside {
  std::array<const double*, Dimension> lower{}, upper{};

  RowsBeside(const Grid<Dimension>& grid, int row, const double* values, const double* zeros) {
    const int first = row * grid.side;
    for (int axis = 1; axis < Dimension; ++axis) {
      const int index = grid.index(axis, first), stride = grid.stride(axis);
      lower[axis] = index > 0 ? values + first - stride : zeros;
      upper[axis] = index < grid.side - 1 ? values + first + stride : zeros;
    }
  }
};

/// A constant coefficient over the squared mesh width, on the faces around each point.
struct UniformFaces {
  double conductance;

  [[nodiscard]] UniformFaces of_row(int) const { return *this; }
  [[nodiscard]] double lower(int, int) const { return conductance; }
  [[nodiscard]] double upper(int, int) const { return conductance; }
};

/// The same for a coefficient a(x, y), averaged from the points onto the faces.
class VaryingFaces {
 public:
  struct Row {
    const double *across_x, *across_y;
    int side;

    [[nodiscard]] double lower(int axis, int j) const {
      return axis == 0 ? across_x[j] : across_y[j];
    }
    [[nodiscard]] double upper(int axis, int j) const {
      return axis == 0 ? across_x[j + 1] : across_y[j + side];
    }
  };

  template <class Coefficient>
  VaryingFaces(int cells, Coefficient coefficient) : side_(cells - 1) {
    const double h = 1.0 / cells;
    const auto at = [&](int i, int j) { return coefficient(i * h, j * h) / (2 * h * h); };
    for (int j = 1; j <= cells; ++j) {
      for (int i = 1; i <= cells; ++i) {
        const double here = at(i, j);
        if (j < cells) across_x_.push_back(at(i - 1, j) + here);
        if (i < cells) across_y_.push_back(at(i, j - 1) + here);
      }
    }
  }

  [[nodiscard]] Row of_row(int row) const {
    return {&across_x_[row * (side_ + 1)], &across_y_[row * side_], side_};
  }

 private:
  int side_;
  std::vector<double> across_x_, across_y_;
};

template <int Dimension, class Faces>
struct Diffusion {
  Grid<Dimension> grid;
  Faces faces;
  std::vector<double> zeros = std::vector<double>(grid.side);

  /// out = the diffusion of u + rest(point), in one pass.
  template <class Rest>
  void apply(const double* u, double* __restrict out, Rest rest) const {
    const int side = grid.side;
    for (int row = 0; row < grid.rows; ++row) {
      const int first = row * side;
      const RowsBeside beside(grid, row, u, zeros.data());
      const auto face = faces.of_row(row);
      const double* line = u + first;
      const auto at = [&](int j, double left, double right) {
        const double here = line[j];
        double sum = face.lower(0, j) * (left - here) + face.upper(0, j) * (right - here);
        for (int axis = 1; axis < Dimension; ++axis) {
          sum += face.lower(axis, j) * (beside.lower[axis][j] - here) +
                 face.upper(axis, j) * (beside.upper[axis][j] - here);
        }
        return sum + rest(first + j);
      };
      out[first] = at(0, 0, line[1]);
#pragma omp simd
      for (int j = 1; j < side - 1; ++j) out[first + j] = at(j, line[j - 1], line[j + 1]);
      out[first + side - 1] = at(side - 1, line[side - 2], 0);
    }
  }
};

}  // namespace benchmark
