#include "study/accuracy/narrow_features.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <queue>
#include <set>

#include "study/accuracy/data_terms.hpp"

namespace tarry::study {
namespace {

using expr::Id;
using expr::Op;
using expr::Range;

/// A search ends within this part of the data's range from the top, or after so many bisections.
/// The latter reach a peak that is a millionth of a cube wide.
constexpr double near_top = 0.1;
constexpr int most_bisections = 120;
/// Operations on intervals, for a whole model. A generated one may have thousands of formulas.
constexpr std::int64_t most_operations = 1000000;

/// Over twice the distance, a peak stands out 4 times as far if it is smooth, twice as far if it is
/// a kink, and no further if the distance spans it. This ratio is that of a Gaussian whose integral
/// by the trapezoid rule errs by 0.3%.
constexpr double narrow_ratio = 1.33;
/// Distances fall by this factor, from a quarter of the domain to 1e-9 of it at most.
constexpr double distance_ratio = 0.75;
constexpr int distances = 68;

Spot centre_of(const Region& region) {
  Spot centre{};
  for (int i = 0; i < 4; ++i) centre[i] = (region[i].low + region[i].high) / 2;
  return centre;
}

/// Where `sign` times the datum is largest, by branch and bound.
Spot seek_top(Datum& datum, const Region& whole, double sign) {
  struct Part {
    double bound;
    int depth;
    Region region;
    bool operator<(const Part& other) const {
      return std::pair(bound, depth) < std::pair(other.bound, other.depth);
    }
  };
  std::priority_queue<Part> parts;
  Spot top = centre_of(whole);
  Range seen{infinity, -infinity};
  const auto look = [&](const Spot& spot) {
    const double value = sign * datum.at(spot);
    if (value > seen.high) top = spot;
    seen = {std::min(seen.low, value), std::max(seen.high, value)};
  };
  const auto add = [&](const Region& region, int depth) {
    look(centre_of(region));
    const Range range = datum.over(region);
    const double bound = sign > 0 ? range.high : -range.low;
    parts.push({std::isnan(bound) ? infinity : bound, depth, region});
  };
  add(whole, 0);
  for (int count = 0; count < most_bisections; ++count) {
    const Part part = parts.top();
    parts.pop();
    if (part.bound <= seen.high + near_top * (seen.high - seen.low)) break;
    const int index = datum.indices()[part.depth % datum.indices().size()];
    for (double Range::*end : {&Range::low, &Range::high}) {
      Region half = part.region;
      half[index].*end = centre_of(part.region)[index];
      add(half, part.depth + 1);
    }
  }
  return top;
}

class FeatureFinder {
 public:
  FeatureFinder(const model::Model& model, double least_height)
      : graph_(model.graph), least_height_(least_height) {}

  void search(const DataTerm& term) {
    if (operations_ > most_operations) return;
    const auto& [id, where, region, is_start] = term;
    // A narrow peak on a slope is no extreme of the whole, but it is one of some part.
    std::set<Spot> spots;
    for (const Id part : graph_.below(id)) {
      if (!can_peak(part) || operations_ > most_operations) continue;
      Datum datum(graph_, part, operations_);
      for (const double sign : {1.0, -1.0}) spots.insert(seek_top(datum, region, sign));
    }
    if (spots.empty()) return;
    Datum datum(graph_, id, operations_);
    Range seen{infinity, -infinity};
    for (const Spot& spot : spots) {
      const double value = datum.at(spot);
      seen = {std::min(seen.low, value), std::max(seen.high, value)};
    }
    const double size = std::max({0.0, -seen.low, seen.high});
    // A seed on a uniform state may grow, however small it is.
    const double scale = is_start ? std::min(size, seen.high - seen.low) : size;
    const double least = std::max(least_height_ * scale, rounding_of_data * size);
    for (const Spot& spot : spots) {
      for (const int axis : datum.indices()) {
        if (axis == time_index || size == 0 || region[axis].low == region[axis].high) continue;
        const auto [width, height] = measure(datum, spot, axis, region[axis], least);
        if (width > 0)
          features_.push_back({*where, {spot[0], spot[1], spot[2]}, axis, width, height / size});
      }
    }
  }

  std::vector<NarrowFeature> take() { return std::move(features_); }

 private:
  /// Whether it can have an extreme where its operands have none.
  [[nodiscard]] bool can_peak(Id id) const {
    const expr::Node node = graph_[id];
    if (!graph_.reads(id, expr::reads_point) || expr::is_leaf(node.op)) return false;
    const bool is_affine = node.op == Op::add || node.op == Op::subtract || node.op == Op::multiply;
    if (graph_.is_number(node.operands[0]) && is_affine) return false;
    return node.op != Op::negate &&
           !(graph_.is_number(node.operands[1]) && (is_affine || node.op == Op::divide));
  }

  /// The least distance that spans a peak at `spot`, and its height. Zero if there is none.
  static std::pair<double, double> measure(Datum& datum, Spot spot, int axis, Range ends,
                                           double least_height) {
    const double centre = spot[axis];
    const double top = datum.at(spot);
    // Mirrored at the sides, so that a layer there counts as a peak.
    const auto drop = [&](double shift) {
      const double x = centre + shift;
      spot[axis] = x < ends.low ? 2 * ends.low - x : x > ends.high ? 2 * ends.high - x : x;
      return top - datum.at(spot);
    };
    std::pair<double, double> found;
    double distance = (ends.high - ends.low) / 4;
    for (int i = 0; i < distances; ++i, distance *= distance_ratio) {
      const std::array near{drop(-distance), drop(distance)};
      const std::array far{drop(-2 * distance), drop(2 * distance)};
      const double bulge = (near[0] + near[1]) / 2;
      if (std::abs(bulge) <= least_height) {
        if (found.first > 0) break;
        continue;
      }
      // The line through the two points on a side passes below a peak, but not below a step.
      const auto passes_below = [&](int side) {
        return (2 * near[side] - far[side]) / bulge > 0.25;
      };
      if ((far[0] + far[1]) / 2 / bulge < narrow_ratio && passes_below(0) && passes_below(1))
        found = {distance, std::abs(bulge)};
    }
    return found;
  }

  const expr::Graph& graph_;
  double least_height_;
  std::int64_t operations_ = 0;
  std::vector<NarrowFeature> features_;
};

}  // namespace

std::vector<NarrowFeature> find_narrow_features(const model::Model& model, double least_height) {
  FeatureFinder finder(model, least_height);
  for (const DataTerm& term : data_of(model)) finder.search(term);
  return finder.take();
}

std::vector<MissedFeature> missed_on(const Domain& domain,
                                     std::span<const NarrowFeature> features) {
  std::vector<MissedFeature> missed;
  for (const NarrowFeature& feature : features) {
    const double excess = domain.spacing_at(feature.place)[feature.axis] / feature.width;
    if (excess > 1) missed.push_back({&feature, excess});
  }
  std::ranges::sort(missed, std::greater(), &MissedFeature::excess);
  return missed;
}

std::string describe(const NarrowFeature& feature, const model::Model& model) {
  const double place = feature.place[feature.axis];
  const double unit = std::pow(10, std::floor(std::log10(feature.width)));
  const double rounded = std::round(place / unit) * unit;
  return fmt::format("{} varies within {:.1g} near {} = {}", feature.where, feature.width,
                     model::axis_names[feature.axis],
                     model.spell_coordinate(feature.axis, rounded + 0.0));
}

}  // namespace tarry::study
