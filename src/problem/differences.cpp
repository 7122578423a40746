#include "problem/differences.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "algebra/combine.hpp"
#include "core/infinity.hpp"
#include "core/power_of_two.hpp"

namespace tarry {
namespace {

/// A one-sided step is this part of the time scale, so that its error of third order is near 1e-8.
constexpr double part_of_time_scale = 1.0 / 256;
/// And at least so many resolutions of t, so that its nodes are not taken for one time.
constexpr double least_time_resolutions = 64;
/// A central step begins at this part of the values, where its error of second order is near 1e-8.
constexpr double first_part_of_values = 1e-4;
/// It shrinks by this factor at a time, down to a step that is lost in the rounding of 1.
constexpr double shrinkage = 8;
constexpr double least_central_step = 1e-18;
/// Quotients that differ by more than this have not begun to converge, so the step shrinks on.
constexpr double converging_gap = 1e-3;
/// The step of the second quotient, over that of the first.
constexpr double narrow_part = 0.6;
/// A change of this part of a value counts as a derivative, where the derivative is smaller.
constexpr double visible_change = 1e-6;

/// f' = sum of weight * (f(node * h) - f(base * h)) / (divisor * h). It is zero to the last bit
/// where f does not change, so that a pattern can be read from it.
struct Formula {
  struct Term {
    double node;
    double weight;
  };
  double base;
  std::span<const Term> terms;
  double divisor;
};
constexpr std::array<Formula::Term, 1> central_terms{{{1, 1}}};
constexpr std::array<Formula::Term, 3> one_sided_terms{{{1, 18}, {2, -9}, {3, 2}}};
constexpr Formula central{-1, central_terms, 2};
constexpr Formula one_sided{0, one_sided_terms, 6};

}  // namespace

Differences::Differences(const System& system, System::Function function)
    : system_(system),
      function_(std::move(function)),
      moved_values_(system.delays.size() + 1),
      base_(system.layout.size()),
      value_(system.layout.size()) {}

void Differences::evaluate(const StateData& state, const StateData& direction, double distance,
                           std::span<double> out) {
  moved_ = state;
  moved_.t += distance * direction.t;
  const auto move = [&](StateData::Values& values, const StateData::Values& rates, Array& room) {
    if (rates.owned.empty()) return;
    if (room.size() != rates.owned.size()) room = Array(rates.owned.size());
    combine(std::array{Scaled{1, values.owned.data()}, Scaled{distance, rates.owned.data()}},
            room.data(), room.size());
    values.owned = room;
  };
  move(moved_.present, direction.present, moved_values_.back());
  for (std::size_t i = 0; i < direction.delayed.size(); ++i)
    move(moved_.delayed[i], direction.delayed[i], moved_values_[i]);
  function_(moved_, out);
}

void Differences::apply(const StateData& state, const StateData& direction, double step,
                        std::span<double> out) {
  const Formula& formula = direction.t == 0 ? central : one_sided;
  evaluate(state, direction, formula.base * step, base_);
  std::ranges::fill(out, 0.0);
  for (const auto [node, weight] : formula.terms) {
    evaluate(state, direction, node * step, value_);
    for (std::size_t i = 0; i < out.size(); ++i) out[i] += weight * (value_[i] - base_[i]);
  }
  for (double& sum : out) sum /= formula.divisor * step;
}

/// The largest gap between two quotients, beside the largest change of a row that may be seen.
double Differences::disagreement(const StateData& state, const StateData& direction, double step) {
  Array wide(base_.size());
  Array narrow(base_.size());
  apply(state, direction, step, wide);
  apply(state, direction, narrow_part * step, narrow);
  std::array<double, 2> largest{};
  for (std::size_t i = 0; i < wide.size(); ++i) {
    const double gap = std::abs(wide[i] - narrow[i]);
    largest[0] = std::isfinite(gap) ? std::max(largest[0], gap) : infinity;
    if (!std::isfinite(gap)) continue;
    largest[1] =
        std::max({largest[1], std::abs(wide[i]), visible_change * std::abs(base_[i]) / step});
  }
  system_.comm.max(largest);
  return largest[0] == 0 ? 0 : largest[0] / largest[1];
}

double Differences::step_for(const StateData& state, const StateData& direction,
                             double time_scale) {
  if (direction.t != 0) {
    // A power of two adds to t without rounding.
    const double least = least_time_resolutions * system_.resolution()(state.t);
    return power_of_two_below(std::max(part_of_time_scale * time_scale, least)) / direction.t;
  }
  std::array<double, 2> largest{};  // of the values that move, and of their rates
  const auto measure = [&](const StateData::Values& values, const StateData::Values& rates) {
    for (std::size_t i = 0; i < rates.owned.size(); ++i) {
      largest = {std::max(largest[0], std::abs(values.owned[i])),
                 std::max(largest[1], std::abs(rates.owned[i]))};
    }
  };
  measure(state.present, direction.present);
  for (std::size_t i = 0; i < direction.delayed.size(); ++i)
    measure(state.delayed[i], direction.delayed[i]);
  system_.comm.max(largest);

  const double rate = std::isnormal(largest[1]) ? power_of_two_below(largest[1]) : 1;
  double step = first_part_of_values * std::max(largest[0], 1.0) / rate;
  double least = disagreement(state, direction, step);
  while (least > 0 && std::isfinite(step) && step * rate > least_central_step) {
    const double next = disagreement(state, direction, step / shrinkage);
    if (least < converging_gap && !(next < least / 2)) break;
    least = next;
    step /= shrinkage;
  }
  return step;
}

}  // namespace tarry
