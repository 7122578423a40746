#pragma once

#include "space/domain.hpp"

namespace tarry {

class Options;

/// A box of points, shared among the ranks as by a DMDA. Ranks that it is too small for get none.
class Grid final : public Domain {
 public:
  using Index = std::array<std::int64_t, 3>;

  /// Collective. `box` gives the global part of the layout. With dimension 0 there is one point,
  /// on rank 0. `processes` is one of the `process_grids`.
  Grid(const Comm& ranks, const Layout& box, const std::array<int, 3>& processes);
  /// The same with the first of those.
  Grid(const Comm& ranks, const Layout& box, Options& options);

  [[nodiscard]] std::size_t size() const override { return layout_.local_points(); }
  [[nodiscard]] std::int64_t first() const override {
    return size() == 0 ? 0 : global_number(layout_.first);
  }
  [[nodiscard]] std::vector<std::int64_t> point_numbers() const override {
    return layout_.point_numbers();
  }
  [[nodiscard]] std::string name() const override { return layout_.name(); }
  [[nodiscard]] const Layout* box() const override { return &layout_; }
  /// Null with no domain, or if the box does not span all ranks.
  [[nodiscard]] std::shared_ptr<_p_DM> make_dm(
      std::span<const std::string> unknowns) const override;

  [[nodiscard]] Position position(std::size_t point) const override;
  void fill_coordinates(int axis, double* field) const override;
  /// None on a periodic axis.
  [[nodiscard]] std::span<const std::size_t> boundary(int side) const override {
    return neighbour(side) == MPI_PROC_NULL ? face(side) : std::span<const std::size_t>();
  }
  [[nodiscard]] std::vector<double> inflow_weights(int side) const override;
  /// A position outside the box is taken at the nearest side.
  [[nodiscard]] Interpolation locate(std::span<const Position> positions) const override;
  [[nodiscard]] Position spacing_at(const Position& place) const override;
  [[nodiscard]] std::unique_ptr<RoughnessMeter> roughness_meter() const override;

  [[nodiscard]] double measure() const override;
  [[nodiscard]] double mean(const double* field) const override;
  [[nodiscard]] std::vector<double> mean_weights() const override;
  void weigh(std::span<double> values, std::size_t width) const override;

  [[nodiscard]] std::unique_ptr<Difference> difference(Derivative kind, int axis) const override;
  [[nodiscard]] std::unique_ptr<Upwind> upwind(const DriftForm& form) const override;
  [[nodiscard]] Layers find_layers(Interfaces& interfaces, int axis) const override;
  void sample(const Layers& layers, const double* field, double* out) const override;
  [[nodiscard]] std::unique_ptr<Colours> colours(int radius, int axis) const override;
  [[nodiscard]] const Domain& twin() const override;

  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] const AxisScheme& scheme(int axis) const { return *schemes_[axis]; }
  /// This rank's points along an axis.
  [[nodiscard]] IndexRange own(int axis) const {
    return {layout_.first[axis], layout_.first[axis] + layout_.count[axis]};
  }
  /// The ranks that share this rank's lines along an axis, in order, each with its points.
  [[nodiscard]] std::vector<std::pair<int, IndexRange>> ranks_along(int axis) const;
  /// Where a local point lies in the box.
  [[nodiscard]] Index index(std::size_t point) const;
  /// The number of any point of the box in the order of a global vector.
  [[nodiscard]] std::int64_t global_number(const Index& index) const;
  /// The distance in a field between neighbours along an axis.
  [[nodiscard]] std::size_t stride(int axis) const;
  /// The local points that face a side of this rank's share.
  [[nodiscard]] std::span<const std::size_t> face(int side) const { return faces_[side]; }
  /// The rank beyond that face; `MPI_PROC_NULL` at the boundary of the domain.
  [[nodiscard]] int neighbour(int side) const { return neighbours_[side]; }

  /// Calls `visit(first point, its index)` for each local line along x.
  template <class Visit>
  void for_each_line(Visit visit) const {
    for (std::size_t point = 0; point < size(); point += stride(1)) visit(point, index(point));
  }

 private:
  using Schemes = std::array<std::shared_ptr<const AxisScheme>, 3>;

  Grid(Comm ranks, const Layout& box, const std::array<int, 3>& processes, Schemes schemes);
  void find_faces();
  void find_weights();

  Layout layout_;
  Schemes schemes_;
  std::array<std::vector<double>, 3> weights_;  ///< of the own points, over the mean along the axis
  mutable std::unique_ptr<const Grid> twin_;
  std::array<int, 3> processes_;
  std::array<std::vector<std::int64_t>, 3> cuts_;  ///< where each share along an axis begins
  std::array<std::vector<std::size_t>, 6> faces_;
  std::array<int, 6> neighbours_{};
};

/// Whether a coordinate lies in the box, to rounding. Any does on a periodic axis.
bool is_inside(const Layout& box, int axis, double coordinate);

}  // namespace tarry
