#pragma once

#include <optional>
#include <vector>

#include "analysis/roots/root_search.hpp"
#include "core/array.hpp"

namespace tarry {

/// Between unknowns in very unlike units, such as moles and cells, some couplings are huge and
/// others tiny, and rounding blinds the search for roots. This is the diagonal similarity that
/// gives each unknown a unit in which they are alike. Calls are collective.
class UnitScaling {
 public:
  /// Nothing if the units of `system`, which must outlive the result, serve as they are.
  static std::optional<UnitScaling> of(const DelaySystem& system);

  /// It has the same roots.
  [[nodiscard]] const DelaySystem& scaled() const { return scaled_; }
  /// Changes of the state, in the new units.
  [[nodiscard]] std::vector<Array> to_scaled(const std::vector<Array>& changes) const;
  /// Turns the modes and residuals of the scaled system into those of the first.
  void restore(Spectrum& spectrum) const;

 private:
  UnitScaling(const DelaySystem& system, std::vector<double> units, DelaySystem scaled)
      : system_(system), units_(std::move(units)), scaled_(std::move(scaled)) {}

  const DelaySystem& system_;
  std::vector<double> units_;  ///< of each entry
  DelaySystem scaled_;
};

}  // namespace tarry
