#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <utility>

#include "core/infinity.hpp"

namespace tarry {

class Archive;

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

  [[nodiscard]] double size() const { return std::max(before, after); }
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
  /// That of its values themselves, which Dirichlet data brings in.
  void set_data_noise(double noise) { data_noise_ = noise; }

  [[nodiscard]] bool has_absolute() const { return absolute_.has_value(); }
  [[nodiscard]] double size() const { return size_; }
  [[nodiscard]] double peak() const { return peak_; }
  /// The peak when it was last far from any singularity.
  [[nodiscard]] double calm_peak() const { return calm_peak_; }
  [[nodiscard]] double noise() const { return noise_; }
  [[nodiscard]] double data_noise() const { return data_noise_; }
  /// The error that the rounding of the rate may cause in a step.
  [[nodiscard]] double noise_floor(double h) const;

  /// Writes or reads a known number of them.
  static void transfer(const Archive& archive, std::span<Scale> all);

 private:
  /// Where there is no atol: by its size, its variation and the noise of its rate.
  [[nodiscard]] Allowance own_allowance(const Move& move, const StepSpan& step,
                                        bool follows_points) const;
  /// What the rounding of the result and of t may cause.
  [[nodiscard]] double rounding_error(const Move& move, const StepSpan& step) const;
  /// For an unknown that sets out from zero or from a jump, or has lately done so. Else zero.
  [[nodiscard]] double floor_of_onset(const Move& move, const StepSpan& step) const;
  /// For a step over a jump that cannot be any shorter. Else zero.
  [[nodiscard]] double floor_of_shortest_step(const Move& move, const StepSpan& step) const;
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
  double data_noise_ = 0;
  double damping_ = 0;
  bool may_jump_ = false;
};

}  // namespace tarry
