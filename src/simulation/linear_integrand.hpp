#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "delays/history_function.hpp"
#include "delays/quadrature.hpp"
#include "simulation/program.hpp"

namespace tarry::model {

/// An integrand that is a product of one unknown in the past, a kernel that is the same at all
/// points, and a field that does not depend on the variable. The points of a panel then add up to
/// one weight for each stored array, and no field is interpolated.
class LinearIntegrand {
 public:
  /// Null unless the integrand of `leaf` is such. `table` holds what that reads, and must outlive
  /// the result.
  static std::unique_ptr<LinearIntegrand> of(const std::shared_ptr<Discretisation>& space,
                                             const expr::Node& leaf, DelayTable& table);

  struct Factors {
    std::vector<expr::Id> past;
    expr::Id kernel = expr::Graph::one;
    expr::Id field = expr::Graph::one;
  };
  LinearIntegrand(const std::shared_ptr<Discretisation>& space, const expr::Node& leaf,
                  DelayTable& table, const Factors& factors);

  /// Its memory, as a multiple of one state.
  [[nodiscard]] double work_states() const { return 4 + (field_ ? field_->work_states() : 0); }

  /// Collective. Call it before the panels of each integral.
  void begin(const StateData& state);
  /// Collective. See `Quadrature::Summation`. `past` must not clip.
  void sum(const StateData& state, HistoryFunction& past,
           std::span<const Quadrature::Sample> samples, const Quadrature::Sums& sums);

 private:
  void add(const double* array, double weight, double excess);

  double& variable_;
  const DelayTable& table_;
  EntryOrder order_;
  std::size_t points_;
  std::size_t unknown_;
  Program kernel_;
  std::optional<Program> field_;

  Array field_values_;
  Array initial_;  ///< the initial history at one time
  bool has_initial_ = false;
  // Of the panel in hand.
  std::vector<const double*> arrays_;
  std::vector<double> weights_;
  std::vector<double> excesses_;
  Array fine_;
  Array difference_;
};

}  // namespace tarry::model
