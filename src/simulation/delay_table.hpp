#pragma once

#include <map>
#include <memory>
#include <vector>

#include "simulation/discretisation.hpp"
#include "system/lag.hpp"

namespace tarry::model {

/// The delayed values that some programs read, each after those that its own time depends on.
class DelayTable {
 public:
  explicit DelayTable(std::shared_ptr<Discretisation> space) : space_(std::move(space)) {}

  /// The place in `lags` of what a leaf reads, which is added if it is new.
  std::size_t index_of(expr::Node leaf);
  [[nodiscard]] const std::vector<Lag>& lags() const { return lags_; }
  [[nodiscard]] expr::Node leaf(std::size_t lag) const { return leaves_[lag]; }
  /// The expressions behind the lags that vary: times, places and integrands.
  [[nodiscard]] const std::vector<Formula>& formulas() const { return formulas_; }
  /// Of the lags' `longest`; zero if there is none.
  [[nodiscard]] double reach() const;

  /// Notes that a jump passes through a leaf's lag unsmoothed.
  void mark_rough(const expr::Node& leaf);
  /// Notes that only the conditions of events read the lags from `first` on.
  void mark_passive(std::size_t first) {
    for (std::size_t i = first; i < lags_.size(); ++i) lags_[i].drives = false;
  }

 private:
  [[nodiscard]] Lag bounded(Lag::Kind kind, expr::Id time) const;
  Lag whole_state_at(expr::Id time);
  Lag gathered(const expr::Node& leaf);
  Lag over_pairs(const expr::Node& leaf);
  Lag distributed(const expr::Node& leaf);

  std::shared_ptr<Discretisation> space_;
  std::vector<Lag> lags_;
  std::vector<expr::Node> leaves_;
  std::map<expr::Id, std::size_t> indices_;
  std::vector<Formula> formulas_;
};

}  // namespace tarry::model
