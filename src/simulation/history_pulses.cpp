#include "simulation/history_pulses.hpp"

#include <algorithm>
#include <cmath>

#include "simulation/pulse_finder.hpp"

namespace tarry::model {
namespace {

/// The history is searched in windows of two cells, which overlap so that no pulse is only at ends.
constexpr int history_cells = 32;
/// A pulse is narrow if its half width is under this part of the reach.
constexpr double narrow_part = 1.0 / 128;
/// Its feet lie this many half widths from its peak.
constexpr double foot_widths = 8;
constexpr std::size_t most_history_pulses = 200;

using Pulses = std::vector<PulseFinder::Pulse>;

bool is_among(const Pulses& known, const PulseFinder::Pulse& pulse) {
  return std::ranges::any_of(known, [&](const PulseFinder::Pulse& other) {
    return std::abs(pulse.t - other.t) <= 2 * other.half_width &&
           other.half_width <= foot_widths * pulse.half_width;
  });
}

void add_pulses(PulseFinder& finder, std::size_t bump, Piece window, double resolution,
                double widest, Pulses& pulses) {
  if (window.to - window.from <= resolution || pulses.size() >= most_history_pulses) return;
  const auto pulse = finder.find(bump, window.from, window.to, resolution);
  if (!pulse) return;
  if (pulse->half_width < widest && !is_among(pulses, *pulse)) pulses.push_back(*pulse);
  const double foot = foot_widths * pulse->half_width;
  add_pulses(finder, bump, {window.from, pulse->t - foot}, resolution, widest, pulses);
  add_pulses(finder, bump, {pulse->t + foot, window.to}, resolution, widest, pulses);
}

}  // namespace

std::vector<Break> find_history_pulses(const std::shared_ptr<Discretisation>& space, double reach) {
  const Model& model = space->model();
  std::vector<expr::Id> histories;
  for (const Unknown& unknown : model.unknowns) {
    if (unknown.history && !unknown.samples && reach > 0) histories.push_back(unknown.history->id);
  }
  const Piece past{model.start - reach, model.start};
  PulseFinder finder(space, histories, past, nullptr);
  const double cell = reach / history_cells;
  const double resolution = Resolution{reach}.shortest_span(model.start);
  Pulses pulses;
  for (std::size_t bump = 0; bump < finder.bumps(); ++bump) {
    for (int i = 0; i + 1 < history_cells; ++i) {
      add_pulses(finder, bump, {past.to - (i + 2) * cell, past.to - i * cell}, resolution,
                 narrow_part * reach, pulses);
    }
  }
  std::vector<Break> breaks;
  for (const auto [t, half_width] : pulses) {
    for (const double widths : {-foot_widths, -1.0, 0.0, 1.0, foot_widths}) {
      const double when = t + widths * half_width;
      if (when > past.from && when < past.to) breaks.push_back({when, 1});
    }
  }
  return breaks;
}

}  // namespace tarry::model
