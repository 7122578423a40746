#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include "core/array.hpp"
#include "history/history.hpp"
#include "state/entry_order.hpp"

namespace tarry {

/// The past of a part of the state: of some components at all points, or a summary of one.
///
/// It has a copy of that part of each node. Where one polynomial has been fitted to many steps,
/// that serves in place of their nodes.
class Trace {
 public:
  /// The values at a few points, and then the mean over all others. A field with those values
  /// there, and that mean elsewhere, gives every reader of the summary what the true one would.
  struct Summary {
    std::vector<std::size_t> points;  ///< this rank's, ascending
    bool has_mean = false;
    std::vector<double> weights{};  ///< of this rank's points in that mean
    double share = 0;               ///< of this rank in the mean over all ranks
  };

  /// Of a state with so many `points` in that `order`. `states` is the size of a node, as a
  /// multiple of the state's on all ranks.
  Trace(EntryOrder order, std::size_t points, Resolution resolution,
        std::vector<std::size_t> components, double states, std::optional<Summary> summary = {});

  /// Ascending.
  [[nodiscard]] const std::vector<std::size_t>& components() const { return components_; }
  [[nodiscard]] const std::optional<Summary>& summary() const { return summary_; }
  /// Of one of its nodes, on this rank.
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool is_whole() const {
    return !summary_ && components_.size() == order_.components();
  }
  /// The place of a component among its own.
  [[nodiscard]] std::size_t place_of(std::size_t component) const;
  /// Where its nodes have the value of a point, for the component at that `place`.
  [[nodiscard]] std::size_t entry(std::size_t point, std::size_t place) const;

  /// Takes its part of a state.
  void pick(const double* state, double* own) const;
  /// The reverse.
  void spread(const double* own, double* state) const;

  void append(const History::Node& node, std::size_t state_size);
  /// Has the polynomial with these `powers` serve between two nodes, after any earlier one.
  void replace(const History::Node& from, const History::Node& to, std::span<const double> powers,
               int degree);
  void forget_before(double t);

  [[nodiscard]] double earliest() const { return earliest_; }
  [[nodiscard]] bool covers(double t) const {
    return t >= earliest_ - resolution_.shortest_step(t);
  }
  [[nodiscard]] bool is_fitted(double t, Limit limit) const;
  /// The one that serves at `t`.
  [[nodiscard]] const History& source(double t, Limit limit) const {
    return is_fitted(t, limit) ? fits_ : copies_;
  }
  [[nodiscard]] History& copies() { return copies_; }
  [[nodiscard]] const History& copies() const { return copies_; }
  [[nodiscard]] History& fits() { return fits_; }
  [[nodiscard]] const History& fits() const { return fits_; }

  /// Its memory, as a multiple of one state.
  [[nodiscard]] double states() const;
  /// Counts arrays of its `size` that are held on its behalf.
  void set_work_arrays(std::size_t count) { work_arrays_ = count; }

  /// Collective. Writes or reads the nodes of one that is no summary.
  void transfer(const Archive& archive);
  void shift(double from, double to);

 private:
  EntryOrder order_;
  std::size_t points_;
  Resolution resolution_;
  std::vector<std::size_t> components_;
  double states_;
  std::optional<Summary> summary_;
  std::size_t size_;
  History copies_;
  History fits_;  ///< a gap between two begins a segment
  double earliest_ = -infinity;
  std::size_t work_arrays_ = 0;
};

}  // namespace tarry
