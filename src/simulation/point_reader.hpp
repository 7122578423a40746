#pragma once

#include <memory>
#include <optional>

#include "delays/history_function.hpp"
#include "history/bundled_links.hpp"
#include "simulation/program.hpp"

namespace tarry::model {

/// Reads an unknown at a time and a place that differ from point to point. Each point has a link
/// to every corner of the cell around its place, unless a crowd of points shares that place, which
/// then is one signal.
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
  /// The place of each point.
  std::vector<Position> places(const StateData& state);
  /// Collective. The entries around `places`, of which each belongs to one of `points`.
  Interpolation locate(const Lag& lag, const StateData& state, HistoryFunction& past,
                       std::span<const Position> places, std::span<const std::size_t> points);
  void find_links(const Lag& lag, const StateData& state, HistoryFunction& past);
  void fetch(const Lag& lag, const StateData& state, HistoryFunction& past, const LocalPast& source,
             std::span<double> values);

  std::shared_ptr<Discretisation> space_;
  std::size_t unknown_;
  Program time_;
  std::optional<Program> place_;
  bool place_changes_ = false;
  bool strays_ = false;  ///< a place lay outside, which each later read must report again
  std::optional<Signals> signals_;
  std::optional<BundledLinks> links_;
  std::vector<std::size_t> linked_;      ///< the points with a place that are in no crowd
  std::vector<std::size_t> first_link_;  ///< of each of those, and one past the last
  std::vector<double> weights_;
  std::vector<double> point_times_;
  std::vector<double> times_;  ///< by link
  std::vector<double> answers_;
};

}  // namespace tarry::model
