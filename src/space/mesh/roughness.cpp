#include "space/mesh/roughness.hpp"

#include <algorithm>

namespace tarry::mesh {
namespace {

/// Along an edge e, a field leaves the plane of a vertex's mean slope by e'He/2, for its Hessian H.
/// The straight line errs by a quarter of that.
class MeshRoughness final : public RoughnessMeter {
 public:
  explicit MeshRoughness(const Patch& patch) : patch_(patch) {}

  Roughness measure(const double* field) override {
    const double* u = patch_.with_ghosts(field, room_);
    if (weights_.empty()) find_weights();
    Roughness found;
    for (std::size_t i = 0; i < patch_.owned; ++i) {
      const auto edge = [&](int j) { return patch_.positions[j] - patch_.positions[i]; };
      Position slope{};
      const std::array<float, 3>* weight = &weights_[patch_.row_starts[i]];
      for (const int j : patch_.around(i)) {
        for (int axis = 0; axis < 3; ++axis) slope[axis] += (*weight)[axis] * (u[j] - u[i]);
        ++weight;
      }
      for (const int j : patch_.around(i))
        found.tail[0] = std::max(found.tail[0], std::abs(u[j] - u[i] - dot(slope, edge(j))) / 4);
    }
    return found;
  }

 private:
  void find_weights() {
    weights_.resize(patch_.neighbours.size());
    for (const Corners& cell : patch_.cells) {
      const Simplex shape = patch_.simplex(cell);
      for (int i = 0; i <= patch_.dimension; ++i) {
        if (!patch_.owns(cell[i])) continue;
        const std::span<const int> row = patch_.around(cell[i]);
        const double share = shape.measure() / (patch_.dimension + 1) / patch_.masses[cell[i]];
        for (int j = 0; j <= patch_.dimension; ++j) {
          if (j == i) continue;
          auto& weight = weights_[patch_.row_starts[cell[i]] +
                                  (std::ranges::find(row, cell[j]) - row.begin())];
          for (int axis = 0; axis < 3; ++axis)
            weight[axis] += static_cast<float>(share * shape.gradient(j)[axis]);
        }
      }
    }
  }

  const Patch& patch_;
  Array room_;
  std::vector<std::array<float, 3>> weights_;  ///< of the neighbours in the slope, by row
};

}  // namespace

std::unique_ptr<RoughnessMeter> make_roughness_meter(const Patch& patch) {
  return std::make_unique<MeshRoughness>(patch);
}

}  // namespace tarry::mesh
