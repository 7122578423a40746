#pragma once

#include <memory>
#include <optional>

#include "delays/history_function.hpp"
#include "history/links.hpp"
#include "simulation/program.hpp"

namespace tarry::model {

/// Reads an unknown at a time and a place that differ from point to point. Each point has a link
/// to every corner of the cell around its place.
class PointReader {
 public:
  /// Adds to `table` what the time and the place themselves read.
  PointReader(const std::shared_ptr<Discretisation>& space, const expr::Node& leaf,
              DelayTable& table);

  /// Collective.
  void read(const Lag& lag, const StateData& state, HistoryFunction& past,
            std::span<double> values);
  /// Collective. The same, with `answer` in place of the solution.
  void read(const Lag& lag, const StateData& state, HistoryFunction& past,
            const Links::Answer& answer, std::span<double> values);
  /// Collective. What it reads at `state`.
  Couplings couplings(const StateData& state, HistoryFunction& past);

 private:
  /// Returns their sources.
  std::vector<std::int64_t> find_links(const Lag& lag, const StateData& state,
                                       HistoryFunction& past);

  std::shared_ptr<Discretisation> space_;
  std::size_t unknown_;
  Program time_;
  std::optional<Program> place_;
  bool place_changes_ = false;
  bool strays_ = false;  ///< a place lay outside, which each later read must report again
  std::optional<Links> links_;
  std::vector<std::size_t> first_link_;  ///< of each point, and one past the last
  std::vector<double> weights_;
  std::vector<double> times_;
  std::vector<double> answers_;
};

}  // namespace tarry::model
