#include "simulation/peak_search.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <numeric>

namespace tarry::model {
namespace {

/// A bump that grows by this factor over its ends is a peak.
constexpr double peak_ratio = 2;
/// Bounds the work where interval arithmetic is far too wide. The patches that could hold the most
/// come first, and a peak is reached in under a hundred.
constexpr std::ptrdiff_t most_patches = 1000;
constexpr std::ptrdiff_t points_for_a_patch = 16;

double height(const expr::Envelope& found) { return magnitude(found.value).high; }

}  // namespace

PeakSearch::PeakSearch(const expr::Graph& graph, const expr::Bump& bump,
                       const std::unordered_set<expr::Id>& sampled)
    : tape_(graph, bump.id, sampled),
      floor_(std::max(bump.floor, std::numeric_limits<double>::min())),
      inputs_(tape_.inputs().size()) {
  if (bump.phase) phase_ = tape_.slot_of(*bump.phase);
}

bool PeakSearch::is_clear(const expr::Envelope& found) const {
  const expr::Range size = magnitude(found.value);
  return found.is_monotonic() || size.high <= std::max(floor_, peak_ratio * size.low);
}

expr::Envelope PeakSearch::enclose(const Patch& patch) {
  --patches_left_;
  for (std::size_t i = 0; i < inputs_.size(); ++i) {
    inputs_[i] = tracks_[i] != nullptr ? tracks_[i]->over(patch)
                                       : expr::Envelope{{patch.from, patch.to}, {1, 1}};
  }
  return tape_(inputs_);
}

std::optional<expr::Envelope> PeakSearch::enclose_suspect(const Patch& patch) {
  const expr::Envelope found = enclose(patch);
  // No time lies further than half the step from both ends.
  const auto move = [&](const expr::Envelope& of) {
    return magnitude(of.slope).high * length_ / 2;
  };
  if (is_clear(found) || move(found) <= (peak_ratio - 1) * magnitude(found.value).low ||
      (phase_ && move(tape_[*phase_]) <= std::log(peak_ratio)))
    return std::nullopt;
  return found;
}

expr::Range PeakSearch::size_at(std::size_t point, double t) {
  return magnitude(enclose({point, 1, t, t}).value);
}

std::optional<PeakSearch::Peak> PeakSearch::find(std::span<const Track* const> tracks,
                                                 std::size_t points, double from, double to,
                                                 double resolution) {
  if (points == 0) return std::nullopt;
  tracks_ = tracks;
  points_ = points;
  length_ = to - from;
  resolution_ = resolution;
  patches_left_ = most_patches + static_cast<std::ptrdiff_t>(points) / points_for_a_patch;
  peak_.reset();
  const Patch all{0, std::bit_ceil(points), from, to};
  if (const auto found = enclose_suspect(all)) search_points(all, *found);
  return peak_;
}

void PeakSearch::search_points(const Patch& patch, const expr::Envelope& found) {
  if (peak_ || patches_left_ <= 0) return;
  if (patch.count == 1) {
    const double ends =
        std::max(size_at(patch.first, patch.from).high, size_at(patch.first, patch.to).high);
    to_beat_ = std::max(peak_ratio * ends, floor_);
    return search_times(patch, found);
  }
  const Patch low{patch.first, patch.count / 2, patch.from, patch.to};
  const Patch high{patch.first + low.count, low.count, patch.from, patch.to};
  if (high.first >= points_) return search_points(low, found);
  std::array halves{std::pair{low, enclose_suspect(low)}, std::pair{high, enclose_suspect(high)}};
  if (halves[0].second && halves[1].second && height(*halves[1].second) > height(*halves[0].second))
    std::swap(halves[0], halves[1]);
  for (const auto& [half, within] : halves) {
    if (within) search_points(half, *within);
  }
}

/// The ends of each patch have been tried, so a monotonic one holds nothing higher.
void PeakSearch::search_times(const Patch& patch, const expr::Envelope& found) {
  const double middle = std::midpoint(patch.from, patch.to);
  if (patches_left_ <= 0 || !(height(found) > to_beat_) || found.is_monotonic() ||
      middle - patch.from <= resolution_)
    return;
  if (const double size = size_at(patch.first, middle).low; size > to_beat_) {
    peak_ = {middle, patch.first};
    to_beat_ = peak_ratio * size;
  }
  const Patch early{patch.first, 1, patch.from, middle};
  const Patch late{patch.first, 1, middle, patch.to};
  std::array halves{std::pair{early, enclose(early)}, std::pair{late, enclose(late)}};
  if (height(halves[1].second) > height(halves[0].second)) std::swap(halves[0], halves[1]);
  for (const auto& [half, within] : halves) search_times(half, within);
}

double PeakSearch::half_width(const Peak& peak) {
  const double half = size_at(peak.point, peak.t).low / 2;
  const auto is_high = [&](double t) { return size_at(peak.point, t).low > half; };
  double width = resolution_;
  while (width < length_ && (is_high(peak.t - width) || is_high(peak.t + width))) width *= 2;
  return width;
}

}  // namespace tarry::model
