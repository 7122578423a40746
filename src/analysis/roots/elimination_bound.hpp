#pragma once

#include <span>
#include <vector>

#include "analysis/delay_system.hpp"

namespace tarry {

/// Bounds what the free entries of a system do to each other through those that are not free.
///
/// Eliminating those adds C(λ) K(λ)^-1 E(λ) to the free rows, where K is their own block, E what
/// they read and C how they are read. That matrix is full if K is elliptic, so its undelayed parts
/// are measured by their norms, and the delayed ones by their sums. Calls are collective.
class EliminationBound {
 public:
  /// `scales` are those of `RootRegion`. `system` must outlive it.
  EliminationBound(const DelaySystem& system, std::span<const double> scales, const char* prefix);

  /// On the norm, for Re λ >= x. It is infinite if K(λ) may be singular there.
  [[nodiscard]] double at(double x) const;

 private:
  /// Of the delayed terms in rows that are free or not, and in columns that are free or not.
  [[nodiscard]] double delayed_norm(double x, bool in_free_rows, bool in_free_columns) const;

  const DelaySystem& system_;
  // For each coupling.
  std::vector<double> values_;
  std::vector<double> reads_free_;
  // The norms of K(0)^-1 between C or the entries that are read late, and E or the rows that do so.
  double undelayed_ = 0;
  double from_late_rows_ = 0;
  double to_late_columns_ = 0;
  double between_late_ = 0;
};

}  // namespace tarry
