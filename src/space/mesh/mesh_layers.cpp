// A cell within one material sees the coefficient just inside each corner. One that an interface
// cuts takes the harmonic mean along its edges that are cut, which a thin barrier cannot slip past.

#include "space/mesh/mesh_layers.hpp"

#include <algorithm>

namespace tarry::mesh {
namespace {

/// A vertex this near to an interface, as a part of the way to a cell's centre, is meant to lie on
/// it. Files give no more digits.
constexpr double on_interface = 1e-6;

class CellSurvey {
 public:
  CellSurvey(const Patch& patch, Interfaces& interfaces, const Corners& cell)
      : interfaces_(interfaces), corners_(patch.corners(cell)) {
    Position centre{};
    for (const int vertex : corners_) centre = centre + patch.positions[vertex];
    centre = 1.0 / static_cast<double>(corners_.size()) * centre;
    // The edges would not do: a curved interface bulges over those that are meant to follow it.
    for (std::size_t i = 0; i < corners_.size(); ++i) {
      const Position& corner = patch.positions[corners_[i]];
      const std::vector<double> crossings =
          interfaces.crossings(corner, centre - corner, std::array{-on_interface, 0.5, 1.0});
      is_touched_ = is_touched_ || !crossings.empty();
      is_cut_ = is_cut_ || (!crossings.empty() && crossings.back() > on_interface);
      inside_[i] = corner + 2 * on_interface * (centre - corner);
    }
  }

  /// Adds a mean for each corner, or none.
  void add_to(Layers& layers, std::size_t number, bool is_for_facet) const {
    if (!is_touched_) return;
    const auto parts = is_cut_ && !is_for_facet ? parts_of_cut_edges() : Parts();
    for (std::size_t i = 0; i < corners_.size(); ++i) {
      if (parts.empty()) layers.add_sample(corners_[i], inside_[i], 1);
      for (const auto& [middle, length] : parts) layers.add_sample(corners_[i], middle, length);
      layers.end_mean(number, !parts.empty());
    }
  }

 private:
  using Parts = std::vector<std::pair<Position, double>>;

  [[nodiscard]] Parts parts_of_cut_edges() const {
    Parts parts;
    for (std::size_t i = 0; i < corners_.size(); ++i) {
      for (std::size_t j = 0; j < i; ++j) {
        const Position edge = inside_[j] - inside_[i];
        std::vector<double> ends =
            interfaces_.crossings(inside_[i], edge, std::array{0.0, 0.5, 1.0});
        if (ends.empty()) continue;
        ends.push_back(1);
        double from = 0;
        for (const double to : ends) {
          if (to - from > on_interface * on_interface)
            parts.emplace_back(inside_[i] + (from + to) / 2 * edge, to - from);
          from = to;
        }
      }
    }
    return parts;
  }

  Interfaces& interfaces_;
  std::span<const int> corners_;
  std::array<Position, 4> inside_{};
  bool is_touched_ = false;
  bool is_cut_ = false;
};

}  // namespace

Layers find_layers(const Patch& patch, Interfaces& interfaces) {
  Layers layers;
  std::size_t number = 0;
  for (const Corners& cell : patch.cells)
    CellSurvey(patch, interfaces, cell).add_to(layers, number++, false);
  for (const Patch::Facet& facet : patch.facets)
    CellSurvey(patch, interfaces, facet.cell).add_to(layers, number++, true);
  return layers;
}

}  // namespace tarry::mesh
