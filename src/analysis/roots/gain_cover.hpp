#pragma once

#include <optional>
#include <span>
#include <vector>

#include "analysis/roots/small_gain.hpp"

namespace tarry {

/// Places probes of the loop gain, and keeps the discs that they show to have no root. Calls that
/// are not const are collective.
class GainCover {
 public:
  /// As for `SmallGain`, which is set up at the first probe.
  GainCover(const DelaySystem& system, std::span<const double> scales, const char* prefix)
      : system_(system), scales_(scales), prefix_(prefix) {}

  /// Tries to clear `gap`, in the region to the right of `x`. True if its disc has a radius above
  /// `least`. After failures it lets some calls pass, since the next gap lies close by.
  bool clear(Complex gap, double x, double least);
  /// Whether the gain at `point` is below 1, for that region.
  bool is_small(Complex point, double x) { return probe(point, x).gain < 1; }
  /// Probes the imaginary axis at `top`, and beside the nearest eigenvalue if that is lightly
  /// damped.
  void seek_resonance(double top);

  [[nodiscard]] int count() const { return static_cast<int>(probes_.size()); }
  /// Those that hold for the region to the right of `x`, or a part of it.
  [[nodiscard]] std::vector<Disc> discs(double x) const;
  /// Where the probes suggest roots in the left half-plane, rightmost first.
  [[nodiscard]] std::vector<Complex> peaks() const;

 private:
  const GainProbe& probe(Complex centre, double left);

  const DelaySystem& system_;
  std::span<const double> scales_;
  const char* prefix_;
  std::optional<SmallGain> gain_;
  std::vector<GainProbe> probes_;
  Disc last_;          ///< that cleared a gap
  double growth_ = 1;  ///< of its radius over the one before
  int failures_ = 0;   ///< in a row
  int pause_ = 0;      ///< the calls to let pass
};

}  // namespace tarry
