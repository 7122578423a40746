#include "simulation/interfaces.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "expr/derivative.hpp"
#include "expr/switches.hpp"
#include "expr/tape.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Op;

/// Finds where some triggers fire along a line. One that fires twice between two knots turns round
/// in between, so it also follows the signs of their slopes, and the switches within them.
class TriggerSearch {
 public:
  TriggerSearch(Graph& graph, std::span<const expr::Trigger> triggers)
      : jumps_(triggers.size()),
        triggers_(with_inner(graph, triggers)),
        tape_(graph, values_and_gradients(graph, triggers_)) {
    for (const Id input : tape_.inputs()) axes_.push_back(graph[input].index);
  }

  std::vector<double> along(const Position& origin, const Position& direction,
                            std::span<const double> knots) {
    // Beyond this, layers are so fine that samples at the knots serve as well.
    constexpr int most_between_knots = 256;
    std::vector<double> found;
    if (jumps_ == 0) return found;
    origin_ = origin;
    direction_ = direction;
    const std::size_t width = 2 * triggers_.size();
    find_regions(knots, at_knots_);
    for (std::size_t i = 1; i < knots.size(); ++i) {
      const std::span last(&at_knots_[i * width], width);
      before_.assign(&at_knots_[(i - 1) * width], last.data());
      double from = knots[i - 1];
      for (int count = 0; !std::ranges::equal(before_, last); ++count) {
        after_.assign(last.begin(), last.end());
        from = count < most_between_knots ? next_change(from, knots[i]) : knots[i];
        if (!std::ranges::equal(std::span(before_).first(jumps_), std::span(after_).first(jumps_)))
          found.push_back(from);
        before_.swap(after_);
      }
    }
    return found;
  }

 private:
  static std::vector<expr::Trigger> with_inner(Graph& graph, std::span<const expr::Trigger> outer) {
    std::vector<expr::Trigger> all(outer.begin(), outer.end());
    std::vector<Id> functions;
    for (const expr::Trigger& trigger : outer) functions.push_back(trigger.function);
    for (const Id id : graph.below(functions)) {
      if (const auto inner = expr::trigger_of(graph, graph[id])) all.push_back(*inner);
    }
    return all;
  }

  static std::vector<Id> values_and_gradients(Graph& graph,
                                              std::span<const expr::Trigger> triggers) {
    std::vector<Id> outputs;
    for (const expr::Trigger& trigger : triggers) {
      outputs.push_back(trigger.function);
      for (int axis = 0; axis < 3; ++axis) {
        outputs.push_back(expr::pointwise_derivative(graph, trigger.function, [&](Id id) {
          return graph[id].op == Op::coordinate && graph[id].index == axis ? Graph::one
                                                                           : Graph::zero;
        }));
      }
    }
    return outputs;
  }

  /// For each place, numbers that change where a trigger fires, and then where its slope is zero.
  void find_regions(std::span<const double> places, std::vector<double>& regions) {
    constexpr double undefined_region = 0.5;
    const std::size_t count = triggers_.size();
    coordinates_.resize(axes_.size() * places.size());
    sources_.clear();
    double* next = coordinates_.data();
    for (const int axis : axes_) {
      sources_.push_back({next});
      for (const double s : places) *next++ = origin_[axis] + s * direction_[axis];
    }
    values_.resize(4 * count * places.size());
    targets_.clear();
    for (std::size_t i = 0; i < 4 * count; ++i) targets_.push_back({&values_[i], 4 * count});
    tape_.run(sources_, targets_, places.size());
    const auto region = [](double value, bool at_integers) {
      if (std::isnan(value)) return undefined_region;
      return at_integers ? std::floor(value) : value == 0 ? 0 : std::copysign(1.0, value);
    };
    regions.resize(2 * count * places.size());
    const double* value = values_.data();
    for (std::size_t first = 0; first < regions.size(); first += 2 * count) {
      for (std::size_t k = 0; k < count; ++k, value += 4) {
        const double slope =
            std::inner_product(direction_.begin(), direction_.end(), value + 1, 0.0);
        regions[first + k] = region(*value, triggers_[k].at_integers);
        regions[first + count + k] = region(slope, false);
      }
    }
  }

  /// Bisects for a place at which the regions leave `before_`, and puts the new ones in `after_`.
  double next_change(double low, double high) {
    for (int digit = 0; digit < 60; ++digit) {
      const double middle = std::midpoint(low, high);
      if (middle <= low || middle >= high) break;
      find_regions({&middle, 1}, at_middle_);
      (at_middle_ == before_ ? low : high) = middle;
      if (high == middle) after_ = at_middle_;
    }
    return high;
  }

  std::size_t jumps_;  ///< the triggers that count come first
  std::vector<expr::Trigger> triggers_;
  expr::Tape tape_;
  std::vector<int> axes_;  ///< of the tape's inputs
  Position origin_{};
  Position direction_{};
  std::vector<double> coordinates_;
  std::vector<double> values_;
  std::vector<expr::Source> sources_;
  std::vector<expr::Target> targets_;
  std::vector<double> at_knots_;
  std::vector<double> at_middle_;
  std::vector<double> before_;
  std::vector<double> after_;
};

class FormulaInterfaces final : public Interfaces {
 public:
  FormulaInterfaces(Graph& graph, std::span<const Id> jumps) {
    for (int axis = -1; axis < 3; ++axis) {
      std::vector<expr::Trigger> triggers;
      for (const Id id : jumps) {
        const expr::Trigger trigger = expr::trigger_of(graph, graph[id]).value();
        if (axis < 0 || (expr::axes_read(graph, trigger.function) >> axis & 1U) == 0)
          triggers.push_back(trigger);
      }
      searches_.emplace_back(graph, triggers);
    }
  }

  std::vector<double> crossings(const Position& origin, const Position& direction,
                                std::span<const double> knots, int parallel_to) override {
    return searches_[parallel_to + 1].along(origin, direction, knots);
  }

 private:
  std::vector<TriggerSearch> searches_;  ///< for all, and for those along each axis
};

}  // namespace

std::unique_ptr<Interfaces> interfaces_of(Graph& graph, std::span<const Id> jumps) {
  return std::make_unique<FormulaInterfaces>(graph, jumps);
}

}  // namespace tarry::model
