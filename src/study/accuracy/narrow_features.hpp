#pragma once

#include <span>
#include <string>
#include <vector>

#include "model/model.hpp"
#include "space/domain.hpp"

namespace tarry::study {

/// A peak or a trough in a source, a coefficient or other data. Points that lie further apart than
/// its `width` misjudge it or miss it, and the solution on them need show no sign of that.
struct NarrowFeature {
  std::string where;  ///< of the formula
  Position place;
  int axis;
  double width;
  double height;  ///< over the largest value of that data
};

/// Those of at least this height, or in a history this part of its range. Interval arithmetic leads
/// to them, whatever the points are.
std::vector<NarrowFeature> find_narrow_features(const model::Model& model, double least_height);

struct MissedFeature {
  const NarrowFeature* feature;
  double excess;  ///< the spacing there, over its width
};
/// Collective. Those that `domain` is too coarse for.
std::vector<MissedFeature> missed_on(const Domain& domain, std::span<const NarrowFeature> features);

/// "model.toml:5: equations.u varies within 0.2 near x = 30.5"
std::string describe(const NarrowFeature& feature, const model::Model& model);

}  // namespace tarry::study
