#include "simulation/outflow.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/differences.hpp"
#include "simulation/program.hpp"
#include "simulation/side_values.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;

/// The parts of the largest speed that are no inflow: its rounding; the ripples of a speed that
/// follows the solution, as ahead of a front; and the tilt of a facet against a curved wall.
constexpr double rounded_inflow = 1e-9;
constexpr double rippled_inflow = 0.01;
constexpr double tilted_inflow = 0.1;

/// A condition that holds at the points of a side where the flow enters.
Id enters_at(Model& model, int own, int side) {
  Graph& graph = model.graph;
  Id inwards = Graph::zero;
  Id size = Graph::zero;
  for (const Transport& transport : model.transports) {
    const Node term = graph[transport.term];
    if (transport.unknown != own) continue;
    const Id speed = graph.multiply(transport.factor, transport.speed);
    const std::optional<Formula> given = term.op == Op::flux && crosses(model, term, side)
                                             ? given_slope(model, term, side)
                                             : std::nullopt;
    for (int axis = 0; axis < model.box.dimension; ++axis) {
      if (term.index >= 0 && term.index != axis) continue;
      const Id slope =
          term.op == Op::flux ? graph.over_space(Op::first, axis, differenced(term)) : Graph::one;
      const Id along = graph.multiply(speed, slope);
      size = graph.add(size, graph.make(Op::abs, along));
      if (!given) inwards = graph.add(inwards, graph.multiply(along, normal_of(model, side, axis)));
    }
    if (given) inwards = graph.add(inwards, graph.multiply(speed, given->id));
  }
  const bool has_ripples = graph.reads(inwards, expr::reads_present | expr::reads_past);
  const Id allowed = graph.add(
      graph.scale(has_ripples ? rippled_inflow : rounded_inflow, graph.make(Op::maximum, size)),
      graph.scale(model.mesh ? tilted_inflow : 0, size));
  return inwards == Graph::zero ? Graph::zero : graph.make(Op::less, allowed, inwards);
}

/// One side of one unknown that has no condition.
class OpenSide {
 public:
  OpenSide(const std::shared_ptr<Discretisation>& space, DelayTable& table, int own, int side,
           Id enters)
      : space_(space), own_(own), side_(side) {
    const auto& fixed = space->layout().dirichlet();
    for (const std::size_t point : space->domain().boundary(side)) {
      if (std::ranges::count(fixed, space->layout().entry(point, own)) == 0)
        points_.push_back(point);
    }
    program_ = std::make_shared<Program>(space, std::vector{enters}, &table, points_);
  }

  /// Collective.
  void check(const StateData& state, bool tells_time) const {
    std::vector<double> enters(points_.size());
    program_->run(state, enters);
    space_->domain().comm().together([&] {
      const auto found = std::ranges::find(enters, 1.0);
      if (found == enters.end()) return;
      const Model& model = space_->model();
      const Unknown& unknown = model.unknowns[own_];
      const std::vector<std::string> names = model.names_of_side(side_);
      unknown.rate.refuse(fmt::format(
          "carries {0} in through the {1} side at {2}{3}, and {0} has no condition there; under "
          "[boundary.{0}] write, for example, {4} = {{ dirichlet = 0 }}",
          unknown.name, model.label_of_side(side_),
          space_->name_position(space_->domain().position(points_[found - enters.begin()])),
          tells_time ? fmt::format(", t = {:.6g}", state.t) : "",
          names.empty() ? "all" : names[0]));
    });
  }

 private:
  std::shared_ptr<Discretisation> space_;
  int own_;
  int side_;
  std::vector<std::size_t> points_;
  std::shared_ptr<Program> program_;
};

}  // namespace

void require_outflow(System& equation, const std::shared_ptr<Discretisation>& space,
                     DelayTable& table) {
  Model& model = space->model();
  std::vector<OpenSide> changing;
  for (int own = 0; own < std::ssize(model.unknowns); ++own) {
    for (int side = 0; side < model.side_count(); ++side) {
      if (!model.has_side(side) || model.unknowns[own].sides[side].kind != Condition::Kind::none)
        continue;
      const Id enters = enters_at(model, own, side);
      if (enters == Graph::zero) continue;
      OpenSide open(space, table, own, side, enters);
      if (model.graph.reads(enters, expr::reads_changing)) {
        changing.push_back(std::move(open));
      } else {
        open.check({}, false);
      }
    }
  }
  if (changing.empty()) return;
  equation.check_state = [changing = std::move(changing)](const StateData& state) {
    for (const OpenSide& open : changing) open.check(state, true);
  };
}

}  // namespace tarry::model
