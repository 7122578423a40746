#pragma once

#include <optional>
#include <string>
#include <vector>

#include "model/model_file.hpp"
#include "study/accuracy/gauge.hpp"
#include "study/accuracy/narrow_features.hpp"

namespace tarry::study {

/// What solving on one rung has shown. All is relative to the sizes of the unknowns.
struct Findings {
  /// From the rung before, for each time or figure that counts. Empty if that gave none.
  std::vector<double> distances;
  Roughness roughness;
  Roughness at_start;
  bool has_empty_ground = false;
  bool has_drift = false;
  bool has_transport = false;  ///< that no diffusion smooths
  double work = 0;             ///< about the nanoseconds that it took, but from counts alone
};

/// Chooses finer and finer rungs until two in a row agree to `domain.accuracy`, or there is no hope
/// of that. It solves nothing. All that it goes by are counts and results, so every rank and every
/// restart makes the same choices.
class Ladder {
 public:
  /// Whether there are steps in time, and if so whether the ladder chooses their tolerance.
  enum class Steps : std::uint8_t { none, given, chosen };

  /// `model` has an accuracy, and is on its first rung.
  Ladder(const model::Model& model, Steps steps);

  /// The one to solve on next, or the one that it has settled on.
  [[nodiscard]] const model::Rung& rung() const { return now_.rung; }
  [[nodiscard]] std::optional<double> rtol() const;
  /// Whether the result on this rung may be the one to keep.
  [[nodiscard]] bool may_be_last() const { return may_be_last_; }
  [[nodiscard]] bool is_settled() const { return verdict_ != Verdict::open; }
  [[nodiscard]] bool is_met() const { return verdict_ == Verdict::met && !blind_spot_; }
  [[nodiscard]] bool has_failed() const { return verdict_ == Verdict::fails; }

  /// Whether order 2 is left to try if this rung fails.
  [[nodiscard]] bool may_fall_back() const { return may_change_order_ && now_.rung.order != 2; }
  [[nodiscard]] bool has_features() const { return !features_.empty(); }
  /// Collective. Moves on, and returns true, if `domain`, the rung's own, misses a narrow feature.
  bool skips(const Domain& domain);
  /// Starts anew with `factors` times the cells, and returns true, if that is within reach of a
  /// search for roots that has taken this `work` on the present rung.
  bool jumps(std::array<double, 3> factors, double work);
  // One of these follows each try at a rung, until it has settled.
  void see(const Findings& findings);
  /// `progress` is the part of the work that was done.
  void see_failure(double progress);
  /// The rung cannot be set up, as for want of memory. Returns false if no other has been solved.
  bool see_refusal(const std::string& message);

  /// Opens again with the last two rungs, for a problem that is much like the one it has seen.
  void repeat_last_two();
  /// Makes those two at least as fine as the ones of another ladder, which has done the same.
  void include(const Ladder& other);
  /// Begins with those two of another ladder.
  void start_as(const Ladder& other);

  /// Of the result, once there is something to go by.
  [[nodiscard]] std::optional<double> error() const;
  /// How many of the first distances meet the accuracy.
  [[nodiscard]] std::size_t held() const { return blind_spot_ ? 0 : now_.held; }
  /// Why the accuracy is not met, and what to do. Empty if it is.
  [[nodiscard]] std::string complaint() const;

  void transfer(const Archive& archive);

 private:
  /// A checkpoint stores these numbers.
  enum class Verdict : std::uint8_t {
    open = 0,
    met = 1,
    fails = 2,
    chaotic = 3,
    steps_to_blame = 4,
    out_of_reach = 5,
    refused = 6
  };
  struct Trial {
    model::Rung rung;
    double rtol = 0;
    bool is_solved = false;
    double tail = 0;
    double at_start = 0;
    double distance = infinity;
    double error = infinity;
    double fall = 0;  ///< of the distance, from the rung before
    double failed_at = -1;
    std::size_t held = 0;

    void transfer(const Archive& archive);
  };

  [[nodiscard]] bool is_spectral() const { return now_.rung.order == spectral_order; }
  [[nodiscard]] double growth(const model::Rung& from, const model::Rung& to, int axis) const;
  [[nodiscard]] double points(const model::Rung& rung) const;
  [[nodiscard]] bool is_within_limits(const model::Rung& rung) const;
  /// The least one that has at least `factors` times the cells along each axis.
  [[nodiscard]] model::Rung raised(const model::Rung& rung, std::array<double, 3> factors) const;
  [[nodiscard]] bool is_smooth(const Findings& findings, int axis) const;
  [[nodiscard]] double error_over_distance(const Findings& findings) const;
  [[nodiscard]] double guess_error() const;
  [[nodiscard]] std::array<double, 3> factors_for(const Findings& findings, double guess) const;
  [[nodiscard]] bool is_hopeless(const model::Rung& next, double work) const;
  void estimate(const Findings& findings);
  void climb(const Findings& findings);
  void move_to(const model::Rung& rung, bool may_be_last);
  void give_up(Verdict verdict);
  bool falls_back();
  [[nodiscard]] bool needs_upwinding(const Findings& findings) const;
  void settle(Verdict verdict);

  double accuracy_;
  Steps steps_;
  bool may_change_order_;
  bool is_mesh_;
  int axes_;  ///< a mesh has one
  int dimension_;
  std::array<bool, 3> periodic_;
  model::Rung first_;
  double first_points_;
  std::vector<NarrowFeature> features_;
  std::vector<std::string> feature_texts_;
  std::optional<std::size_t> blind_spot_;  ///< a feature that no rung can resolve

  Trial now_;
  Trial before_;
  Trial best_;                    ///< of an order that it has given up
  std::optional<Trial> planned_;  ///< to follow this one
  double loose_rtol_;             ///< for a rung that is not the last
  bool may_be_last_ = false;
  bool has_fronts_ = false;  ///< into empty ground or carried along, for which order 2 is made
  bool has_transport_ = false;
  double failed_at_ = -1;
  int like_failures_ = 0;  ///< in a row, at about the same time
  Verdict verdict_ = Verdict::open;
  std::string refusal_;
};

}  // namespace tarry::study
