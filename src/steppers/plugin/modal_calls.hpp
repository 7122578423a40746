#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include <tarry/plugin.hpp>

#include "steppers/exponential/exponent.hpp"
#include "steppers/exponential/fused_sampler.hpp"
#include "steppers/plugin/phi_factors.hpp"

namespace tarry {

/// The calls of a `plugin::Step` that work in an engine's modes.
class ModalCalls {
 public:
  ModalCalls(const StepperSetup& setup, Exponent::Kind kind);

  void add_to(Traits& traits) const;
  [[nodiscard]] std::string describe() const { return exponent_.describe(); }

  /// Borrows `step` from now on.
  void restart(Step& step);
  void begin();
  /// Writes the state, if the attempt has given its result as modes.
  void finish(std::span<double> result);
  void accept();
  void transfer(const Archive& archive);
  void transfer_modes(const Archive& archive, std::span<double> modes);
  /// Says that someone else has used the matrix of the Jacobian.
  void forget_jacobian() { is_linearised_ = false; }

  [[nodiscard]] std::size_t size() const { return modes_.size(); }
  PhiEngine& engine();
  std::span<const double> u_modes();
  std::span<double> result_modes();
  void remainder(double time, std::span<const double> modes, std::span<double> out);
  void phi(double tau, std::span<const plugin::PhiTerm> terms, std::span<double> out);

 private:
  [[nodiscard]] bool is_diagonal() const;

  const System& system_;
  bool is_adaptive_;
  Exponent exponent_;
  Step* step_ = nullptr;
  Array modes_;
  Array next_modes_;
  std::optional<double> time_;       ///< to which `modes_` belong
  std::optional<double> next_time_;  ///< and `next_modes_`
  Array state_;
  Array image_;
  bool is_linearised_ = false;
  std::optional<FusedSampler> fused_;
  PhiFactors factors_;
  std::vector<PhiTerm> terms_;
};

}  // namespace tarry
