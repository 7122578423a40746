#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "simulation/guard_table.hpp"
#include "simulation/program.hpp"

namespace tarry::model {

/// Whether Dirichlet data reads the present solution, as a renewal condition does.
bool has_renewal(const Model& model);

/// For `System::dirichlet_noise`, from the data that reads only t and position.
std::function<std::vector<double>(double t)> dirichlet_noise(
    const std::shared_ptr<Discretisation>& space);

/// Writes the Dirichlet entries of a state, or of its change. A renewal condition reads integrals
/// in which its own entries have a share, so it is an equation for them.
class DirichletData {
 public:
  /// With the `role` of a direction it finds changes, and only those of renewal conditions.
  DirichletData(std::shared_ptr<Discretisation> space, DelayTable& table, GuardTable& guards,
                expr::Role role = expr::Role::value);

  /// Collective. Evaluates the data once, whatever `out` is.
  void evaluate(const StateData& state, std::span<double> out);
  /// Collective. `u` is the present of `direction`, or else of `state`.
  /// @throws SolveError if no entries meet the conditions.
  void solve(const StateData& state, std::span<double> u, const StateData* direction = nullptr);

 private:
  struct Side {
    const Discretisation::FixedSide* fixed;
    std::unique_ptr<Program> program;  ///< null if the data is a number
    std::vector<double> values;
    std::vector<double> residuals;  ///< of the last iteration
    double size = 0;
  };
  [[nodiscard]] std::size_t entry(const Side& side, std::size_t i) const;
  void write(Side& side, const StateData& state, std::span<double> out) const;
  void find_sizes(std::span<const double> u);

  std::shared_ptr<Discretisation> space_;
  std::vector<Side> given_;
  std::vector<Side> renewals_;
};

}  // namespace tarry::model
