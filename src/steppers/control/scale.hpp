#pragma once

#include <optional>
#include <utility>

#include "core/infinity.hpp"

namespace tarry {

/// A decay is followed down to here, since it may turn round. Squares of less would underflow.
inline constexpr double least_size = 1e-140;

/// The variation is the change over this many steps. So it binds only where a step moves an
/// unknown by under 1%; at 30, smooth oscillations would take 15% more steps for the same error.
inline constexpr double least_steps_of_variation = 100;

/// What one unknown does over a step, as root mean squares over its points.
struct Move {
  double before = 0;
  double after = 0;
  double change = 0;
};

/// The step that is being judged.
struct StepSpan {
  double t = 0;
  double h = 0;
  double resolution = 0;  ///< of t
  double horizon = 0;     ///< a time over which the solution has been smooth lately
};

/// The tolerance of an entry u is max(floor, min(base + rtol |u|, cap)).
struct Allowance {
  double base = 0;
  double cap = infinity;
  double floor = 0;
  bool is_noisy = false;  ///< the rounding of the rate sets the floor, and the floor matters
};

/// The error that one unknown may take in a step. Unless there is an atol, it follows from the
/// unknown's own size and variation, so that neither its units nor an offset matter.
class Scale {
 public:
  Scale(double relative, std::optional<double> absolute, bool is_field,
        double steps_of_variation = least_steps_of_variation);

  /// With `follows_points`, small values of a field are not measured against its large ones.
  [[nodiscard]] Allowance allowance(const Move& move, const StepSpan& step,
                                    bool follows_points) const;
  /// The move that the last accepted step suggests for one of length `h`.
  [[nodiscard]] Move expected(double h) const { return {size_, size_, speed_ * h}; }
  /// Whether any change may set out from here, so that `expected` says nothing.
  [[nodiscard]] bool may_be_born(const StepSpan& step) const;

  void start_at(double size);
  /// `fading` is what the step leaves of the memory of earlier variation.
  void accept(const Move& move, const StepSpan& step, double fading);
  /// Lets the next step pass over a jump of the rate. False if that has been tried. An unknown that
  /// was racing already, as it does towards a pole, gets only a looser tolerance.
  bool allow_jump() { return !std::exchange(may_jump_, true); }
  /// The rounding of its rate F, and max(0, -dF/du), which keeps that from adding up.
  void set_noise(double noise, double damping);

  [[nodiscard]] bool has_absolute() const { return absolute_.has_value(); }
  [[nodiscard]] double size() const { return size_; }
  [[nodiscard]] double peak() const { return peak_; }
  /// The peak when it was last far from any singularity.
  [[nodiscard]] double calm_peak() const { return calm_peak_; }
  [[nodiscard]] double noise() const { return noise_; }
  /// The error that the rounding of the rate may cause in a step.
  [[nodiscard]] double noise_floor(double h) const;

  /// Hands each number that a checkpoint keeps to `visit`.
  template <class Visit>
  void for_each_number(Visit&& visit) {
    for (double* number :
         {&size_, &speed_, &peak_, &calm_peak_, &variation_, &born_, &youth_, &noise_, &damping_})
      visit(*number);
  }

 private:
  [[nodiscard]] double variation_of(const Move& move, const StepSpan& step) const;
  [[nodiscard]] bool is_birth(const Move& move) const;
  [[nodiscard]] bool is_young(const StepSpan& step) const;
  [[nodiscard]] bool is_quiet(const StepSpan& step) const;
  [[nodiscard]] double longest_free_step(const StepSpan& step) const;
  [[nodiscard]] double floor_of_youth(const Move& move, const StepSpan& step) const;

  double steps_of_variation_;
  double relative_;
  std::optional<double> absolute_;
  double rounding_;     ///< of a step's result, relative to the size
  double least_share_;  ///< of the size, below which the variation asks for nothing
  double birth_share_;  ///< of its likely size, which an unknown may err by while it is young

  double size_ = 0;
  double speed_ = 0;
  double peak_ = 0;
  double calm_peak_ = 0;
  double variation_ = 0;
  double born_ = 0;
  double youth_ = 0;  ///< how long that lasts
  double noise_ = 0;
  double damping_ = 0;
  bool may_jump_ = false;
};

}  // namespace tarry
