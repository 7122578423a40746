#pragma once

#include <memory>
#include <span>
#include <vector>

#include "delays/delayed_values.hpp"
#include "io/observations/curve_follower.hpp"
#include "simulation/program.hpp"

namespace tarry {
class FrozenHistory;
class Integrator;
}  // namespace tarry

namespace tarry::model {

/// Evaluates a model's observations.
class Observer {
 public:
  explicit Observer(const std::shared_ptr<Discretisation>& space);

  /// The delays that they read, which the history must cover.
  [[nodiscard]] const DelayTable& table() const { return table_; }
  [[nodiscard]] const Program& program() const { return program_; }

  /// Collective. Their values at a time within the last step, on rank 0; none on the others.
  std::span<const double> at(Integrator& loop, double t);
  /// Collective. The same on a past that is held. @throws SolveError
  std::span<const double> at(FrozenHistory& held);

  // The observations as `Curves`, in which those that are equal are one. A sample ends with the
  // delay of each lag.
  [[nodiscard]] const Curves::Shape& shape() const { return shape_; }
  [[nodiscard]] std::size_t curve_of(std::size_t observation) const {
    return curve_of_[observation];
  }
  /// Collective.
  std::span<const double> sample(Integrator& loop, double t);
  /// Collective. At a node, with its state `u`, and before any jump there.
  std::span<const double> sample_node(Integrator& loop, double t, std::span<const double> u);
  /// A delayed value must be sampled about as densely as the steps were that it reads.
  double horizon(Integrator& loop, double t, std::span<const double> sample) const;

 private:
  /// Fills `shape_` and `curve_of_`, and returns the curves and the guides.
  std::vector<expr::Id> plan_curves(Model& model);
  /// For `state_`, which is one side of `t`. The sample is whole on rank 0.
  void evaluate(Integrator& loop, double t);
  void evaluate_between_nodes(Integrator& loop, double t);
  std::span<const double> shared_sample();
  std::span<const double> observations();

  Comm comm_;
  Curves::Shape shape_;
  std::vector<std::size_t> curve_of_;
  DelayTable table_;
  Program program_;
  DelayedValues delayed_;
  Array scratch_;
  StateData state_;
  std::vector<double> sample_;
  std::vector<double> values_;
};

}  // namespace tarry::model
