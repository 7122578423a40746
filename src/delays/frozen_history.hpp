#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "delays/delayed_values.hpp"
#include "delays/ghosts.hpp"

namespace tarry {

/// A system on a history that is prescribed and not computed: a state at rest, or one that
/// oscillates about it. Calls are collective.
class FrozenHistory {
 public:
  explicit FrozenHistory(const System& system);
  ~FrozenHistory();

  /// As it was given.
  [[nodiscard]] const System& system() const { return original_; }
  /// A time at which no delay reaches beyond what the model knows of its past.
  [[nodiscard]] double late_time() const;

  /// Makes `t` the present, and u + perturbation * cos(frequency * (s - t) + 1) the state at each
  /// time s. An empty `perturbation` is zero.
  void hold(double t, std::span<const double> u, std::span<const double> perturbation = {},
            double frequency = 0);
  [[nodiscard]] const StateData& state() const { return state_; }
  [[nodiscard]] HistoryFunction& past() { return *past_; }
  /// The same present, with the values of other lags than the equation's.
  StateData state_for(DelayedValues& values);

  /// Writes du/dt at the free entries, and at the others the distance to the Dirichlet data, or
  /// from a copy to its lumped unknown.
  void residual(std::span<double> out);
  /// See `Rhs::linearise`.
  Couplings linearise(ChainRule& chain, int panels) {
    return rhs_->linearise(*this, chain, panels);
  }

  /// Why a delayed value could not be had since `hold`, if so. It throws what a callback has.
  std::optional<std::string> fault();

 private:
  [[nodiscard]] double value(std::size_t entry, double t) const;
  [[nodiscard]] double slope(std::size_t entry, double t) const;

  const System& original_;
  System system_;  ///< with this past as its history
  Faults faults_;
  std::unique_ptr<Rhs> rhs_;
  std::optional<HistoryFunction> past_;
  DelayedValues delayed_;
  Array rest_;
  Array perturbation_;
  Array present_;
  double frequency_ = 0;
  StateData state_;
  StateGhosts ghosts_;
};

}  // namespace tarry
