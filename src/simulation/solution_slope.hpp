#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "delays/history_function.hpp"
#include "simulation/history_by_entry.hpp"
#include "simulation/program.hpp"

namespace tarry::model {

/// du/dt in the past of a model's run: the derivative of its initial history, and then that of the
/// interpolant. The right-hand side would not serve, since stiffness amplifies its error.
class SolutionSlope {
 public:
  /// Collective.
  explicit SolutionSlope(const std::shared_ptr<Discretisation>& space);

  /// Collective. Of the whole state.
  void at(const HistoryFunction& past, double t, Limit limit, std::span<double> out);
  /// Of this rank's entries, each at a time of its own.
  void sample(const HistoryFunction& past, Limit limit, std::span<const std::size_t> entries,
              std::span<const double> times, std::span<double> out);

 private:
  /// Overwrites `slope` if the entry's history comes from an earlier run.
  void take_from_run(std::size_t entry, double t, double& slope) const;

  double start_;
  EntryOrder order_;
  Program whole_;
  std::optional<HistoryByEntry> by_entry_;
  std::vector<std::function<double(std::size_t point, double ago)>> runs_;  ///< by unknown
};

}  // namespace tarry::model
