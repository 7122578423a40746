#include "io/fields/stored_mesh.hpp"

#include <utility>

#include "core/numbering.hpp"
#include "space/mesh/mesh.hpp"

namespace tarry {

StoredMesh::Shape StoredMesh::points() const { return {order_.total(), mesh_.axes()}; }

StoredMesh::Shape StoredMesh::cells() const { return {mesh_.cell_count(), mesh_.dimension() + 1}; }

StoredMesh::Rows<double> StoredMesh::point_rows() const {
  const int axes = mesh_.axes();
  std::vector<double> own;
  own.reserve(mesh_.size() * axes);
  for (std::size_t point = 0; point < mesh_.size(); ++point) {
    const Position position = mesh_.position(point);
    own.insert(own.end(), position.begin(), position.begin() + axes);
  }
  Rows<double> rows{order_.first(), std::vector<double>(order_.count() * axes)};
  order_.to_block(own, rows.values, axes);
  return rows;
}

StoredMesh::Rows<std::int64_t> StoredMesh::cell_rows() const {
  std::vector<std::int64_t> corners = mesh_.ordered_cells();
  const std::int64_t first = first_number(mesh_.comm(), corners.size() / cells().columns);
  return {first, std::move(corners)};
}

}  // namespace tarry
