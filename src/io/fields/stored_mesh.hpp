#pragma once

#include <cstdint>
#include <vector>

#include "core/global_order.hpp"

namespace tarry {

class Mesh;

/// A mesh as files hold it: as two tables in an order that does not depend on the ranks. Their rows
/// are made only on demand, since a run that goes on needs just the shapes.
class StoredMesh {
 public:
  struct Shape {
    std::int64_t rows;
    std::int64_t columns;

    [[nodiscard]] std::int64_t entries() const { return rows * columns; }
  };
  /// This rank's run of the rows of a table.
  template <class Number>
  struct Rows {
    std::int64_t first;
    std::vector<Number> values;
  };

  /// `order` is that of the mesh's `point_numbers`. Both must outlive it.
  StoredMesh(const Mesh& mesh, const GlobalOrder& order) : mesh_(mesh), order_(order) {}

  [[nodiscard]] Shape points() const;
  [[nodiscard]] Shape cells() const;
  // Both collective.
  [[nodiscard]] Rows<double> point_rows() const;
  [[nodiscard]] Rows<std::int64_t> cell_rows() const;

 private:
  const Mesh& mesh_;
  const GlobalOrder& order_;
};

}  // namespace tarry
