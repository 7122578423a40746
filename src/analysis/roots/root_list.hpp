#pragma once

#include <vector>

#include "analysis/roots/polish.hpp"
#include "core/array.hpp"

namespace tarry {

/// One distinct root.
struct FoundRoot {
  Complex value;
  double residual;
  double rounding;
  std::vector<Mode> modes;  ///< orthonormal; more than one if it is multiple
  bool is_sliding = false;  ///< its mode is a translation of the steady state
  bool is_neutral = false;  ///< at zero, as a symmetry or a conserved total leaves one

  /// Whether it may be part of a defective root at zero, which an error moves by its square root.
  [[nodiscard]] bool is_in_blur_of_zero(double rate) const {
    return std::norm(value) <= 100 * (1e-15 * rate + rounding + residual) * rate;
  }
};

/// The rightmost distinct roots that a search has met, and those at zero. Calls that add to it are
/// collective.
class RootList {
 public:
  /// It keeps `count` roots beside the neutral ones, and `watched` lightly damped ones behind them.
  /// With `blurs_zero` the neutral ones take in the blur of zero.
  RootList(const DelaySystem& system, std::size_t count, std::size_t watched,
           const std::vector<Array>& translations, bool blurs_zero);

  /// True if the root is new.
  bool add(Polished root);
  /// Looks for further modes of each root that is not neutral.
  void complete_modes(const char* prefix);
  /// Whether it has a root at the place of `candidate`, and a mode like it.
  [[nodiscard]] bool knows(const Candidate& candidate) const;

  /// Rightmost first.
  [[nodiscard]] const std::vector<FoundRoot>& all() const { return roots_; }
  /// The real part of the `number`-th root from the right that is not neutral, from 1 on.
  [[nodiscard]] std::optional<double> abscissa(std::size_t number) const;

 private:
  static constexpr std::size_t most_modes = 6;

  [[nodiscard]] bool is_at(const FoundRoot& root, Complex value, double error) const;
  void classify();

  const DelaySystem& system_;
  std::size_t count_;
  std::size_t watched_;
  bool blurs_zero_;
  std::vector<Mode> translations_;
  std::vector<FoundRoot> roots_;
};

}  // namespace tarry
