#pragma once

#include <optional>
#include <vector>

#include "expr/bumps.hpp"
#include "simulation/track.hpp"

namespace tarry::model {

/// Seeks a point and a time at which a bump is over twice as large as at both ends of a span, by
/// branch and bound on envelopes. Nothing here communicates.
class PeakSearch {
 public:
  /// The parts that are `sampled` count as inputs.
  PeakSearch(const expr::Graph& graph, const expr::Bump& bump,
             const std::unordered_set<expr::Id>& sampled);

  [[nodiscard]] std::span<const expr::Id> inputs() const { return tape_.inputs(); }
  /// Whether no part of a patch with these inputs can hold a peak.
  bool is_clear(std::span<const expr::Envelope> inputs) { return is_clear(tape_(inputs)); }

  struct Peak {
    double t;  ///< where the bump has at least half its height
    std::size_t point;
  };
  /// `tracks` are those of the inputs, with null for t. Spans under `resolution` are not divided.
  std::optional<Peak> find(std::span<const Track* const> tracks, std::size_t points, double from,
                           double to, double resolution);
  /// After `find`: within a factor of two, how far from the peak the bump falls to half.
  double half_width(const Peak& peak);

 private:
  [[nodiscard]] bool is_clear(const expr::Envelope& found) const;
  expr::Envelope enclose(const Patch& patch);
  /// For a patch that spans the whole step. Nothing if it can hold no peak.
  std::optional<expr::Envelope> enclose_suspect(const Patch& patch);
  expr::Range size_at(std::size_t point, double t);
  void search_points(const Patch& patch, const expr::Envelope& found);
  void search_times(const Patch& patch, const expr::Envelope& found);

  expr::EnvelopeTape tape_;
  double floor_;
  std::optional<std::size_t> phase_;  ///< its slot
  std::vector<expr::Envelope> inputs_;
  // During a search.
  std::span<const Track* const> tracks_;
  std::size_t points_ = 0;
  double length_ = 0;
  double resolution_ = 0;
  std::ptrdiff_t patches_left_ = 0;
  double to_beat_ = 0;  ///< at the point under way
  std::optional<Peak> peak_;
};

}  // namespace tarry::model
