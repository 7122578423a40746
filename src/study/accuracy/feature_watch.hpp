#pragma once

#include <optional>

#include "simulation/simulation.hpp"
#include "study/accuracy/narrow_features.hpp"
#include "study/accuracy/rungs.hpp"

namespace tarry::study {

/// Keeps a ladder off the rungs whose points miss a narrow feature or a wave in the model's data.
class FeatureWatch {
 public:
  /// A feature that no rung can resolve.
  struct BlindSpot {
    std::string text;
    double height;
  };

  explicit FeatureWatch(const model::Model& model);

  [[nodiscard]] bool is_idle() const { return !has_waves_ && features_.empty(); }
  [[nodiscard]] const std::optional<BlindSpot>& blind_spot() const { return blind_spot_; }
  /// Collective. The rung to take in place of the simulation's own, which is `rung`. Unless it
  /// `may_move`, all that this misses is a blind spot.
  model::Rung fit(const Rungs& rungs, const model::Rung& rung, const model::Simulation& simulation,
                  bool may_move);

 private:
  double accuracy_;
  std::vector<NarrowFeature> features_;
  bool has_waves_;
  std::optional<BlindSpot> blind_spot_;
};

}  // namespace tarry::study
