#pragma once

// Waves that are too short for a grid leave no trace in its roots, so two coarse grids can agree
// on a wrong answer. The local dispersion relation shows them.

#include <array>
#include <optional>
#include <span>
#include <string>

#include "analysis/roots/root_search.hpp"
#include "simulation/family.hpp"

namespace tarry::study {

struct ShortWaves {
  std::array<double, 3> factors{1, 1, 1};  ///< on the cells, which would hold them
  double length = 0;                       ///< of the fastest
  double growth = -infinity;
  bool is_endless = false;  ///< the growth rises on to the shortest waves
  std::string place{};      ///< "d = 12", in a range

  /// "waves of length 11 are too short for the cells, and may have ..."
  [[nodiscard]] std::string text() const;
};

/// Collective. Those at a steady `state` whose roots may lie to the right of `level`.
std::optional<ShortWaves> find_short_waves(const model::Simulation& simulation,
                                           std::span<const double> state, double level);

/// Collective. The longest that may grow where the cells show no instability, at a few values from
/// `low` to `high` of the family's one key, which is called `name`.
std::optional<ShortWaves> find_short_waves(model::Family& family, const std::string& name,
                                           double low, double high, RootSettings settings);

/// The rate of what changes over the whole run, or over the longest delay.
double slowest_rate(const model::Simulation& simulation);

}  // namespace tarry::study
