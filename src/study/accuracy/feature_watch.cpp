#include "study/accuracy/feature_watch.hpp"

#include <algorithm>

#include "study/accuracy/aliased_waves.hpp"

namespace tarry::study {

FeatureWatch::FeatureWatch(const model::Model& model)
    : accuracy_(model.accuracy.value().value),
      // One that is narrower than the first rung's cells covers little of the domain.
      features_(find_narrow_features(model, std::min(10 * accuracy_, 0.05))),
      has_waves_(has_waves(model)) {}

model::Rung FeatureWatch::fit(const Rungs& rungs, const model::Rung& rung,
                              const model::Simulation& simulation, bool may_move) {
  std::vector<NarrowFeature> features = features_;
  if (has_waves_)
    std::ranges::copy(find_aliased_waves(simulation.model()), std::back_inserter(features));
  Factors factors{1, 1, 1};
  for (const auto [feature, excess] : missed_on(simulation.domain(), features)) {
    Factors wanted = factors;
    double& factor = wanted[rungs.is_mesh() ? 0 : feature->axis];
    // Towards a side the points of an element close up as the square of their number.
    factor = std::max(factor, rung.order == spectral_order ? std::min(excess, 2.0) : excess);
    Factors whole = wanted;
    whole[rungs.is_mesh() ? 0 : feature->axis] = excess;
    // There must be room for a finer rung to compare it with.
    if (may_move && rungs.is_within_limits(rungs.raised(rungs.raised(rung, whole), twice))) {
      factors = wanted;
    } else if (!blind_spot_ && feature->height > accuracy_) {
      blind_spot_ = {describe(*feature, simulation.model()), feature->height};
    }
  }
  return blind_spot_ ? rung : rungs.raised(rung, factors);
}

}  // namespace tarry::study
