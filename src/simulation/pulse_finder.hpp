#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "simulation/peak_search.hpp"
#include "simulation/program.hpp"
#include "system/watch.hpp"

namespace tarry::model {

/// Finds the peaks that the bumps of some expressions have within a step.
class PulseFinder {
 public:
  /// The expressions serve for the times in `run`. `table` has the delays that they read.
  PulseFinder(std::shared_ptr<Discretisation> space, std::span<const expr::Id> roots, Piece run,
              DelayTable* table);

  [[nodiscard]] std::size_t bumps() const { return watched_.size(); }
  /// Its memory, as a multiple of one state.
  [[nodiscard]] double work_states() const;

  /// Collective. The earliest of the peaks found.
  std::optional<double> find(const DenseOutput& step);

  struct Pulse {
    double t;
    double half_width;
  };
  /// Collective. A peak of one bump, which must read no unknown.
  std::optional<Pulse> find(std::size_t bump, double from, double to, double resolution);

 private:
  struct Watched {
    PeakSearch search;
    bool is_known = false;  ///< it reads only t and position
    bool is_uniform = false;
    std::vector<const Track*> tracks{};
    Piece cleared{0, 0};  ///< no step within it has a peak
    double look_ahead = 0;
  };
  bool clear_ahead(Watched& watched, double from, double to);
  std::optional<PeakSearch::Peak> search(Watched& watched, double from, double to,
                                         double resolution);
  void lay_fixed_tracks();
  void measure_extremes(const StateData& state);
  void sample(Program& sampler, const DenseOutput& step);

  std::shared_ptr<Discretisation> space_;
  std::vector<Watched> watched_;
  std::map<expr::Id, Track> tracks_;
  std::vector<expr::Id> fixed_;     ///< the inputs that never change, until they have their tracks
  std::vector<expr::Id> changing_;  ///< and those that are sampled at each step
  std::optional<Program> sampler_;
  std::optional<Program> sizer_;  ///< of their terms, if some are sums
  std::vector<Array> fixed_values_;
  std::vector<Array> samples_;
  /// For each sampled input: the most that it, its negative and the size of its terms reach.
  std::vector<double> extremes_;
  std::vector<expr::Envelope> inputs_;
};

}  // namespace tarry::model
