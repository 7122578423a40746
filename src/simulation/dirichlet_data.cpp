#include "simulation/dirichlet_data.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include <tarry/error.hpp>

#include "core/infinity.hpp"
#include "expr/derivative.hpp"
#include "expr/switches.hpp"

namespace tarry::model {
namespace {

bool is_renewal(const Model& model, const Condition& side) {
  return side.kind == Condition::Kind::dirichlet &&
         model.graph.reads(side.data.id, expr::reads_present);
}

}  // namespace

bool has_renewal(const Model& model) {
  return std::ranges::any_of(model.unknowns, [&](const Unknown& unknown) {
    return std::ranges::any_of(unknown.sides,
                               [&](const Condition& side) { return is_renewal(model, side); });
  });
}

std::function<std::vector<double>(double)> dirichlet_noise(
    const std::shared_ptr<Discretisation>& space) {
  // Data that keeps more of its terms than this has digits enough for any tolerance.
  constexpr double share_left = 1e-3;
  expr::Graph& graph = space->model().graph;
  std::vector<std::pair<const Discretisation::FixedSide*, std::shared_ptr<Program>>> sides;
  for (const Discretisation::FixedSide& fixed : space->fixed_sides()) {
    const expr::Id data = space->model().unknowns[fixed.unknown].sides[fixed.side].data.id;
    if ((graph[data].reads & expr::reads_changing) != expr::reads_time ||
        graph[data].varying_depth > 0)
      continue;
    const expr::Id terms = expr::term_sizes(graph, {&data, 1})[0];
    const expr::Id cancels =
        graph.make(expr::Op::less, graph.make(expr::Op::abs, data), graph.scale(share_left, terms));
    const expr::Id noise = graph.make(expr::Op::select, cancels,
                                      graph.scale(std::numeric_limits<double>::epsilon(), terms));
    sides.emplace_back(&fixed,
                       std::make_shared<Program>(space, std::vector{noise}, nullptr, fixed.points));
  }
  if (sides.empty()) return {};
  return [space, sides](double t) {
    std::vector<double> largest(space->unknowns());
    for (const auto& [fixed, program] : sides) {
      std::vector<double> values(fixed->points.size());
      program->run({.t = t, .present = {}, .delayed = {}}, values);
      for (const double value : values) {
        if (std::isfinite(value))
          largest[fixed->unknown] = std::max(largest[fixed->unknown], value);
      }
    }
    space->domain().comm().max(largest);
    return largest;
  };
}

DirichletData::DirichletData(std::shared_ptr<Discretisation> space, DelayTable& table,
                             GuardTable& guards, expr::Role role)
    : space_(std::move(space)) {
  Model& model = space_->model();
  for (const Discretisation::FixedSide& fixed : space_->fixed_sides()) {
    const Condition& condition = model.unknowns[fixed.unknown].sides[fixed.side];
    const bool renews = is_renewal(model, condition);
    if (role != expr::Role::value && !renews) continue;
    const expr::Id data = role == expr::Role::value
                              ? condition.data.id
                              : expr::variation(model.graph, condition.data.id, role);
    const auto number = renews ? std::nullopt : model.graph.number(data);
    (renews ? renewals_ : given_)
        .push_back({&fixed,
                    number ? nullptr
                           : std::make_unique<Program>(space_, std::vector{data}, &table,
                                                       fixed.points, &guards),
                    std::vector(fixed.points.size(), number.value_or(0)),
                    std::vector<double>(renews ? fixed.points.size() : 0)});
  }
}

std::size_t DirichletData::entry(const Side& side, std::size_t i) const {
  return space_->layout().entry(side.fixed->points[i], side.fixed->unknown);
}

void DirichletData::write(Side& side, const StateData& state, std::span<double> out) const {
  if (side.program) side.program->run(state, side.values);
  for (std::size_t i = 0; i < side.values.size(); ++i) out[entry(side, i)] = side.values[i];
}

void DirichletData::evaluate(const StateData& state, std::span<double> out) {
  for (Side& side : given_) write(side, state, out);
  for (Side& side : renewals_) write(side, state, out);
}

/// Those of the data and of its unknown, so that sides in other units weigh alike.
void DirichletData::find_sizes(std::span<const double> u) {
  std::vector<double> sizes;
  for (const Side& side : renewals_) {
    double size = 0;
    for (const double value : side.values) size = std::max(size, std::abs(value));
    for (std::size_t i = side.fixed->unknown; i < u.size(); i += space_->unknowns())
      size = std::max(size, std::abs(u[i]));
    sizes.push_back(size);
  }
  space_->domain().comm().max(sizes);
  for (std::size_t i = 0; i < sizes.size(); ++i) renewals_[i].size = sizes[i];
}

/// A fixed-point iteration with Aitken's relaxation, which solves a linear condition in two steps.
/// It starts from zero, so that the result does not depend on what the entries held.
void DirichletData::solve(const StateData& state, std::span<double> u, const StateData* direction) {
  constexpr int most_iterations = 200;
  constexpr double rounding = 2e-15;
  constexpr double highest_stall = 1e-10;
  for (Side& side : given_) write(side, state, u);
  if (renewals_.empty()) return;
  for (const Side& side : renewals_) {
    for (std::size_t i = 0; i < side.values.size(); ++i) u[entry(side, i)] = 0;
  }
  double relaxation = 1;
  double last = infinity;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    for (Side& side : renewals_) side.program->run(state, side.values, direction);
    find_sizes(u);
    // The residual's square, its change's square, the product of the last with that, and a count.
    std::array<double, 4> sums{};
    for (Side& side : renewals_) {
      for (std::size_t i = 0; side.size != 0 && i < side.values.size(); ++i) {
        const double before = side.residuals[i] / side.size;
        const double now = (side.values[i] - u[entry(side, i)]) / side.size;
        sums = {sums[0] + now * now, sums[1] + (now - before) * (now - before),
                sums[2] + before * (now - before), sums[3] + 1};
      }
    }
    space_->domain().comm().sum(sums);
    const double gap = std::sqrt(sums[0] / std::max(sums[3], 1.0));
    // What is not finite is written too, for the time loop to report.
    const bool is_done = !(gap > rounding) || (gap >= last && gap <= highest_stall);
    last = gap;
    // A negative one would lead to entries that more than renew themselves, which no finer grid
    // has.
    if (iteration > 0 && sums[2] < 0) relaxation *= -sums[2] / sums[1];
    for (Side& side : renewals_) {
      for (std::size_t i = 0; i < side.values.size(); ++i) {
        side.residuals[i] = side.values[i] - u[entry(side, i)];
        u[entry(side, i)] += (is_done ? std::min(relaxation, 1.0) : relaxation) * side.residuals[i];
      }
    }
    if (is_done) return;
  }
  const Discretisation::FixedSide& fixed = *renewals_[0].fixed;
  throw SolveError(fmt::format(
      "{} cannot be met at t = {:.6g}: it depends too strongly on the value at its own side; use "
      "more cells",
      space_->model().unknowns[fixed.unknown].sides[fixed.side].data.where, state.t));
}

}  // namespace tarry::model
