#pragma once

#include <functional>
#include <span>
#include <vector>

#include "phi/engine.hpp"
#include "steppers/step.hpp"

namespace tarry {

/// Goes from the modes of u at a time in a step to those of g there. Each stretch of the state is
/// constrained, evaluated and checked while the transforms have it in the cache.
class FusedSampler {
 public:
  /// For a step that `is_pointwise`, whose Dirichlet data it keeps.
  explicit FusedSampler(const Step& step);

  /// Sees `count` entries of the state from `first` on, once they are final.
  using Visit = std::function<void(std::size_t first, std::size_t count)>;

  /// Collective. It supplies the map of `trip`. Returns whether g is finite on this rank, and
  /// reports no fault.
  bool run(Step& step, double when, PhiEngine& engine, RoundTrip trip,
           const Visit& visit = {}) const;

 private:
  struct Fixed {
    std::size_t entry;
    double value;
  };
  std::vector<Fixed> dirichlet_;  ///< by rising entries
};

}  // namespace tarry
