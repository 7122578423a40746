#include "space/pairs/pair_space.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "core/infinity.hpp"
#include "space/grid/grid.hpp"
#include "space/pairs/lattice.hpp"
#include "space/sampling.hpp"

namespace tarry {

std::vector<double> weights_along(const Domain& domain, int axes) {
  std::vector<double> weights = integral_weights(domain);
  const auto* grid = dynamic_cast<const Grid*>(&domain);
  if (grid == nullptr || axes == (1 << grid->layout().dimension) - 1) return weights;
  // The angle of a symmetry goes with the radius.
  double angle = grid->measure();
  for (int axis = 0; axis < 3; ++axis) angle /= grid->scheme(axis).measure();
  for (std::size_t point = 0; point < weights.size(); ++point) {
    const Grid::Index index = grid->index(point);
    weights[point] = (axes & 1) != 0 ? angle : 1;
    for (int axis = 0; axis < 3; ++axis) {
      if ((axes >> axis & 1) != 0) weights[point] *= grid->scheme(axis).weight(index[axis]);
    }
  }
  return weights;
}

PairSpace::PairSpace(const Domain& domain, int axes)
    : box_(domain.box()), group_(domain.comm(), box_, axes, domain.size()) {
  const auto* grid = dynamic_cast<const Grid*>(&domain);
  std::array<std::vector<double>, 3> places;
  std::vector<double> keys(domain.size());  // which tell the lines apart
  for (std::size_t point = 0; point < domain.size(); ++point) {
    const Position position = domain.position(point);
    for (int axis = 0; axis < 3; ++axis) {
      const double index = grid != nullptr ? static_cast<double>(grid->index(point)[axis]) : 0;
      places[axis].push_back(grid != nullptr && is_even(*box_, axis) ? index : position[axis]);
      if (grid != nullptr && (axes >> axis & 1) == 0)
        keys[point] = keys[point] * static_cast<double>(box_->points[axis]) + index;
    }
  }
  std::map<double, std::vector<std::size_t>> own;
  for (std::size_t point = 0; point < keys.size(); ++point) own[keys[point]].push_back(point);
  std::vector<double> all_keys;
  group_.gather(keys.data(), all_keys);
  std::map<double, std::vector<std::size_t>> targets;
  for (std::size_t target = 0; target < all_keys.size(); ++target)
    targets[all_keys[target]].push_back(target);
  for (const auto& [key, points] : own) {
    lines_.push_back({std::move(targets[key]), sources_.size(), points.size()});
    sources_.insert(sources_.end(), points.begin(), points.end());
  }
  pack(weights_along(domain, axes).data(), weights_);
  for (int axis = 0; axis < 3; ++axis) {
    if ((axes >> axis & 1) == 0) continue;
    group_.gather(places[axis].data(), of_targets_[axis]);
    pack(places[axis].data(), of_sources_[axis]);
  }
}

void PairSpace::pack(const double* field, std::vector<double>& packed) const {
  packed.resize(sources_.size());
  for (std::size_t i = 0; i < sources_.size(); ++i) packed[i] = field[sources_[i]];
}

void PairSpace::find_offsets(const Line& line, std::size_t target, int axis, bool is_distance,
                             double* out) const {
  const bool has_indices = box_ != nullptr && is_even(*box_, axis);
  const double length = has_indices ? box_->length[axis] : 1;
  const double cells = has_indices ? static_cast<double>(box_->cells(axis)) : 1;
  const double period = box_ == nullptr || !box_->periodic[axis] ? infinity
                        : has_indices                            ? cells
                                                                 : box_->length[axis];
  const double here = of_targets_[axis][target];
  const double* there = &of_sources_[axis][line.first_source];
  for (std::size_t i = 0; i < line.sources; ++i) {
    const double offset = here - there[i];
    const double distance = std::min(std::abs(offset), period - std::abs(offset));
    out[i] = (is_distance ? distance : offset) * length / cells;
  }
}

}  // namespace tarry
