#include "space/mesh/boundary_terms.hpp"

#include <algorithm>
#include <map>

namespace tarry::mesh {
namespace {

/// Sums over the facets at a vertex.
struct Around {
  Position normal{};  ///< each as long as its facet is large
  double measure = 0;

  /// At the tip of a slit the normals cancel, and nothing is imposed.
  [[nodiscard]] double share(int axis) const {
    return normal[axis] / std::max(dot(normal, normal), measure * measure / 4);
  }
};

}  // namespace

Inflow::Inflow(const Patch& patch, const Patch::Facet& on, int axis, bool is_given) : facet(&on) {
  const Simplex shape = patch.simplex(on.cell);
  const Position normal = shape.normal(patch.dimension);
  measure = patch.dimension * shape.measure() * norm(shape.gradient(patch.dimension));
  of_slope = is_given ? along(axis, normal, normal) : 0;
  for (int k = 0; k <= patch.dimension && !(is_given && axis < 0); ++k) {
    of_corner[k] =
        along(axis, normal, shape.gradient(k)) - of_slope * dot(normal, shape.gradient(k));
  }
}

std::vector<double> inflow_weights(const Patch& patch, int side) {
  std::vector<double> weights(patch.side_points[side].size());
  for (const Patch::Facet& facet : patch.facets) {
    if (facet.side != side) continue;
    const double measure = Inflow(patch, facet, -1, true).measure;
    for (int k = 0; k < patch.dimension; ++k) {
      if (patch.owns(facet.cell[k]))
        weights[facet.places[k]] += measure / (patch.dimension * patch.masses[facet.cell[k]]);
    }
  }
  return weights;
}

GivenSlopes::GivenSlopes(const Patch& patch, int axis, const BySide& slopes,
                         const std::vector<bool>& is_shut) {
  std::map<int, Around> vertices;
  for (const Patch::Facet& facet : patch.facets) {
    if (slopes[facet.side].empty() && !is_shut[facet.side]) continue;
    const double measure = Inflow(patch, facet, axis, true).measure;
    const Position outwards = measure * patch.simplex(facet.cell).normal(patch.dimension);
    for (int k = 0; k < patch.dimension; ++k) {
      if (!patch.owns(facet.cell[k])) continue;
      if (is_shut[facet.side]) {
        held_back_.emplace_back(facet.cell[k],
                                outwards[axis] / (patch.dimension * patch.masses[facet.cell[k]]));
        continue;
      }
      Around& around = vertices[facet.cell[k]];
      around.normal = around.normal + outwards;
      around.measure += measure;
      given_.push_back({facet.cell[k], facet.side, facet.places[k], measure});
    }
  }
  for (Given& term : given_) term.weight *= vertices[term.vertex].share(axis);
  for (const Corners& cell : patch.cells) {
    for (const int vertex : patch.corners(cell)) {
      const auto found = vertices.find(vertex);
      if (found == vertices.end()) continue;
      const Simplex shape = patch.simplex(cell);
      const double weight = found->second.share(axis) * shape.measure() /
                            ((patch.dimension + 1) * patch.masses[vertex]);
      for (int k = 0; k <= patch.dimension; ++k) {
        if (cell[k] == vertex) continue;
        seen_.push_back({vertex, cell[k], weight * dot(found->second.normal, shape.gradient(k))});
      }
    }
  }
}

void GivenSlopes::impose(const BySide& slopes, const double* e, double* out) const {
  for (const auto& [vertex, side, place, weight] : given_)
    out[vertex] += weight * slopes[side][place];
  for (const auto& [vertex, other, weight] : seen_) out[vertex] -= weight * (e[other] - e[vertex]);
  for (const auto& [vertex, weight] : held_back_) out[vertex] -= weight * e[vertex];
}

}  // namespace tarry::mesh
