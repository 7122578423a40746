#pragma once

#include <cstddef>
#include <deque>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "core/array.hpp"
#include "core/comm.hpp"
#include "history/trace.hpp"

namespace tarry {

/// What a history keeps of the times before its last few nodes: a `Trace` of each part of the state
/// that is read late. A query leaves the other entries as they were.
class OldPast {
 public:
  OldPast(EntryOrder order, std::size_t points, Resolution resolution);

  /// A trace of all points of these components. It lasts as long as this does.
  Trace& add(std::vector<std::size_t> components);
  /// `states` is as in `Trace`.
  Trace& add_summary(std::size_t component, Trace::Summary summary, double states);
  [[nodiscard]] std::deque<Trace>& traces() { return traces_; }
  [[nodiscard]] const std::deque<Trace>& traces() const { return traces_; }
  [[nodiscard]] EntryOrder order() const { return order_; }

  /// The index of the trace with all points of a component, if there is one.
  [[nodiscard]] std::optional<std::size_t> field_of(std::size_t component) const {
    return fields_[component];
  }
  /// That of the one which answers for it at `t`, if any does.
  [[nodiscard]] std::optional<std::size_t> serving(std::size_t component, double t) const;

  /// Reads one history at a time that the caller knows, as `History::at` does.
  using Query =
      std::function<std::span<const double>(const History&, std::span<double>, History::Selection)>;
  /// Writes what `query` finds in the histories that serve at `t`.
  /// @throws Error if nothing serves a component of the `selection`.
  void write(double t, Limit limit, const Query& query, History::Selection selection,
             std::span<double> state) const;

  /// Collective. Clears the values below this `share` of their component's largest at that time.
  void clear_below(const Comm& comm, double share);
  /// Its memory, as a multiple of one state.
  [[nodiscard]] double states() const;

 private:
  EntryOrder order_;
  std::size_t points_;
  Resolution resolution_;
  std::deque<Trace> traces_;
  std::vector<std::optional<std::size_t>> fields_;     ///< by component
  std::vector<std::optional<std::size_t>> summaries_;  ///< by component
  mutable Array scratch_;
  mutable std::vector<std::size_t> places_;
};

/// `History::Sampler` for the old past.
class OldSampler {
 public:
  explicit OldSampler(const OldPast& past);

  /// Answers the first query, and some after it that lie before `latest`. Returns their number.
  std::size_t answer_run(std::span<const std::size_t> entries, std::span<const double> times,
                         Limit limit, double latest, std::span<double> values);
  /// Zero for an entry that is not kept.
  double slope(std::size_t entry, double t, Limit limit);

 private:
  History::Sampler& sampler(std::size_t trace, double t, Limit limit);

  const OldPast& past_;
  std::vector<History::Sampler> samplers_;  ///< of each trace's copies and fits
};

}  // namespace tarry
