#pragma once

// What the facets of the boundary add to the derivatives on a mesh.

#include <array>
#include <vector>

#include "space/mesh/patch.hpp"

namespace tarry::mesh {

/// What flows in through a facet of the boundary, for each unit of its measure and of the
/// coefficient: a multiple of the slope that is given there, and of the operand at each corner.
struct Inflow {
  Inflow(const Patch& patch, const Patch::Facet& on, int axis, bool is_given);

  [[nodiscard]] double from_corners(int dimension, const double* e) const {
    double sum = 0;
    for (int k = 1; k <= dimension; ++k)
      sum += of_corner[k] * (e[facet->cell[k]] - e[facet->cell[0]]);
    return sum;
  }

  const Patch::Facet* facet;
  double measure;
  double of_slope;
  std::array<double, 4> of_corner{};
};

/// For each own vertex of a side, its share of the facets there over its share of the cells.
std::vector<double> inflow_weights(const Patch& patch, int side);

/// Where a slope is given on the boundary, puts it in place of the part of the mean gradient that
/// crosses the boundary. Else drift that enters there feeds on itself, unless diffusion is strong.
/// At a side that is shut, takes back what the mean gradient carries through it.
class GivenSlopes {
 public:
  using BySide = std::vector<std::vector<double>>;

  GivenSlopes(const Patch& patch, int axis, const BySide& slopes, const std::vector<bool>& is_shut);

  /// Corrects `out`, the mean gradient of `e`.
  void impose(const BySide& slopes, const double* e, double* out) const;

 private:
  /// A term in a slope that is given.
  struct Given {
    int vertex;
    int side;
    int place;
    double weight;
  };
  /// A term of the slope that the cells give, which it replaces.
  struct Seen {
    int vertex;
    int other;
    double weight;
  };
  std::vector<Given> given_;
  std::vector<Seen> seen_;
  std::vector<std::pair<int, double>> held_back_;  ///< a vertex, and the weight of its value
};

}  // namespace tarry::mesh
