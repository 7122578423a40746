#include "simulation/local_terms.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "expr/derivative.hpp"
#include "expr/pairs.hpp"
#include "model/slopes.hpp"
#include "simulation/program.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;

/// A `LocalTerm` whose numbers are still expressions.
struct TermFormulas {
  LocalTerm term;
  Id value = Graph::one;
  Id delay = Graph::zero;
  std::array<Id, 3> shift{};
};

/// Linearises expressions about a state at rest. Its results read the present alone.
class RestLineariser {
 public:
  explicit RestLineariser(Model& model) : model_(model), graph_(model.graph) {}

  Id at_rest(Id root) {
    return graph_.substitute(root, [&](Id id) -> std::optional<Id> {
      const Node node = graph_[id];
      if (node.is_slope) return Graph::zero;
      if (node.op == Op::unknown && graph_.reads(id, expr::reads_second))
        return expr::without_delay(graph_, node);
      if (expr::is_delayed_pairs(graph_, node)) return at_rest(node.integrand());
      if (node.op == Op::unknown) return graph_.unknown(node.index);
      if (node.op == Op::variable) return graph_.constant(variables_[node.index]);
      if (node.op == Op::upwind) return at_rest(node.operands[0]);
      if (node.op != Op::quadrature) return std::nullopt;
      Id sum = Graph::zero;
      for_nodes(node, [&](double weight, int /*count*/) {
        sum = graph_.add(sum, graph_.scale(weight, at_rest(node.integrand())));
      });
      return sum;
    });
  }

  /// Adds those of the change of `root`, on which `outer` acts.
  void add_terms(Id root, const TermFormulas& outer) {
    const auto is_part = [&](Id id) { return !expr::is_pointwise(graph_[id].op); };
    for (const Id part : graph_.below(root, is_part)) {
      if (!is_part(part) || !graph_.reads(part, expr::reads_present | expr::reads_past)) continue;
      const Id slope = expr::pointwise_derivative(
          graph_, root, [&](Id id) { return id == part ? Graph::one : Graph::zero; });
      if (slope != Graph::zero) add_part(graph_[part], times(outer, at_rest(slope)));
    }
  }

  [[nodiscard]] const std::vector<TermFormulas>& terms() const { return terms_; }

 private:
  /// Sets the variable of an integral to each node of a composite Gauss rule.
  void for_nodes(const Node& integral, const std::function<void(double, int)>& visit) {
    const int panels = integral.integral_depth > 1 || depth_ > 0 ? 3 : 16;
    ++depth_;
    for (int panel = 0; panel < panels; ++panel) {
      for (const int side : {-1, 0, 1}) {
        variables_[integral.index] = (panel + 0.5 + side * std::sqrt(0.15)) / panels;
        visit((side == 0 ? 8.0 : 5.0) / 18 / panels, 3 * panels);
      }
    }
    --depth_;
  }

  TermFormulas times(TermFormulas term, Id factor) {
    term.value = graph_.multiply(term.value, factor);
    return term;
  }

  void add_part(const Node& node, TermFormulas outer) {
    if (node.op == Op::unknown) {
      add_unknown(node, outer);
    } else if (node.op == Op::quadrature && !expr::is_delayed_pairs(graph_, node)) {
      for_nodes(node, [&](double weight, int count) {
        outer.term.nodes = count;
        add_terms(node.integrand(), times(outer, graph_.constant(weight)));
      });
    } else if (node.op == Op::closed || node.op == Op::upwind) {
      add_terms(node.operands[0], outer);
    } else if (expr::is_difference(node.op)) {
      const bool is_flux = node.op == Op::flux;
      for (int axis = 0; axis < model_.box.dimension; ++axis) {
        if (node.index != axis && node.index != expr::all_axes) continue;
        TermFormulas inner = is_flux ? times(outer, at_rest(node.operands[0])) : outer;
        inner.term.derivatives[axis] += node.op == Op::first ? 1 : 2;
        add_terms(node.operands[is_flux ? 1 : 0], inner);
      }
    }
  }

  void add_unknown(const Node& leaf, TermFormulas term) {
    term.term.column = leaf.index;
    term.delay = leaf.is_varying() ? graph_.subtract(graph_.time(), at_rest(leaf.time()))
                                   : graph_.constant(graph_.value(leaf));
    const bool is_moved = leaf.is_varying() && leaf.place() != Graph::zero;
    for (int axis = 0; is_moved && axis < model_.box.dimension; ++axis) {
      const Id own = graph_.coordinate(axis);
      const Id place = at_rest(graph_[leaf.place()].operands[axis]);
      // A place that does not move with its point turns a wave into another one.
      const Id slope = expr::pointwise_derivative(
          graph_, place, [&](Id id) { return id == own ? Graph::one : Graph::zero; });
      term = times(term, graph_.make(Op::equal, slope, Graph::one));
      term.shift[axis] = graph_.subtract(place, own);
    }
    terms_.push_back(term);
  }

  Model& model_;
  Graph& graph_;
  std::map<int, double> variables_;
  int depth_ = 0;
  std::vector<TermFormulas> terms_;
};

/// Some fields at the points that lie on no side.
class InnerFields {
 public:
  /// `values` has those of one point together.
  InnerFields(const Discretisation& space, Array values, std::size_t width)
      : comm_(space.domain().comm()),
        numbers_(space.domain().point_numbers()),
        values_(std::move(values)),
        width_(width) {
    std::vector<bool> is_outer(numbers_.size());
    for (int side = 0; side < space.model().side_count(); ++side) {
      if (!space.model().has_side(side)) continue;
      for (const std::size_t point : space.domain().boundary(side)) is_outer[point] = true;
    }
    for (std::size_t point = 0; point < numbers_.size(); ++point) {
      if (!is_outer[point] &&
          std::ranges::all_of(row(point), [](double value) { return std::isfinite(value); }))
        points_.push_back(point);
    }
  }

  /// Collective. The rows at which the fields have their extremes, and then values between.
  [[nodiscard]] std::vector<std::vector<double>> telling_rows() const {
    constexpr std::size_t most_fields = 6;
    constexpr std::size_t most_rows = 10;
    constexpr double uniform = 1e-7;
    std::vector<double> highs(width_, -infinity);
    std::vector<double> depths(width_, -infinity);
    for (const std::size_t point : points_) {
      for (std::size_t i = 0; i < width_; ++i) {
        highs[i] = std::max(highs[i], row(point)[i]);
        depths[i] = std::max(depths[i], -row(point)[i]);
      }
    }
    comm_.max(highs);
    comm_.max(depths);
    if (!std::isfinite(highs[0])) return {};
    std::vector<std::size_t> varying;
    for (std::size_t i = 0; i < width_; ++i) {
      if (highs[i] + depths[i] > uniform * std::abs(highs[i])) varying.push_back(i);
    }
    if (varying.empty()) return {highs};
    const std::size_t stride = (varying.size() + most_fields - 1) / most_fields;
    std::vector<std::vector<double>> rows;
    for (const double share : {1.0, 0.0, 0.5, 0.25, 0.75}) {
      for (std::size_t i = 0; i < varying.size() && rows.size() < most_rows; i += stride) {
        const std::size_t field = varying[i];
        std::vector<double> next = nearest(field, std::lerp(-depths[field], highs[field], share));
        if (std::ranges::find(rows, next) == rows.end()) rows.push_back(std::move(next));
      }
    }
    return rows;
  }

 private:
  [[nodiscard]] std::span<const double> row(std::size_t point) const {
    return {values_.data() + point * width_, width_};
  }

  /// Collective. The first row in which a field is nearest to `value`.
  [[nodiscard]] std::vector<double> nearest(std::size_t field, double value) const {
    std::pair best(infinity, infinity);
    std::size_t own = 0;
    for (const std::size_t point : points_) {
      const std::pair key(std::abs(row(point)[field] - value),
                          static_cast<double>(numbers_[point]));
      if (key < best) std::tie(best, own) = std::pair(key, point);
    }
    const double distance = -comm_.max(-best.first);
    const double number = -comm_.max(best.first == distance ? -best.second : -infinity);
    std::vector<double> found(width_);
    if (best.second == number) std::ranges::copy(row(own), found.begin());
    comm_.sum(found);
    return found;
  }

  Comm comm_;
  std::vector<std::int64_t> numbers_;
  Array values_;
  std::size_t width_;
  std::vector<std::size_t> points_;
};

/// It also rewrites the data of the sides, which a difference in a coefficient reads.
std::vector<TermFormulas> linearise_at_rest(Model& model) {
  RestLineariser lineariser(model);
  for (int row = 0; row < std::ssize(model.unknowns); ++row) {
    Unknown& unknown = model.unknowns[row];
    TermFormulas outer;
    outer.term.row = row;
    lineariser.add_terms(model.graph.subtract(unknown.rate.id, unknown.viscosity), outer);
    for (Condition& side : unknown.sides) {
      side.data.id = lineariser.at_rest(side.data.id);
      if (side.second) side.second->id = lineariser.at_rest(side.second->id);
    }
  }
  return lineariser.terms();
}

}  // namespace

std::vector<FrozenPoint> freeze_coefficients(const Simulation& simulation,
                                             std::span<const double> state) {
  const Domain& domain = simulation.domain();
  const Layout& box = simulation.model().box;
  // The dispersion relation has no neutral terms, and would mislead without them.
  if (std::ranges::any_of(simulation.model().unknowns, [&](const Unknown& unknown) {
        return reads_slope(simulation.model(), unknown.rate.id);
      }))
    return {};
  Model model = simulation.model();
  const std::vector<TermFormulas> formulas = linearise_at_rest(model);
  // The first field is the spacing of a mesh, which is written in below.
  std::vector<Id> outputs{Graph::zero};
  std::map<Id, std::size_t> columns;
  for (const TermFormulas& each : formulas) {
    for (const Id id : {each.value, each.delay, each.shift[0], each.shift[1], each.shift[2]}) {
      if (!model.graph.is_number(id) && columns.try_emplace(id, outputs.size()).second)
        outputs.push_back(id);
    }
  }
  const auto space =
      std::make_shared<Discretisation>(domain.comm(), std::move(model), simulation.shared_domain());
  const Model& held = space->model();
  Array values(domain.size() * outputs.size());
  Program(space, outputs).run({.t = held.start, .present = {state, {}}, .delayed = {}}, values);
  if (held.mesh) {
    const std::vector<double> weights = domain.mean_weights();
    for (std::size_t point = 0; point < weights.size(); ++point) {
      values[point * outputs.size()] =
          std::pow(weights[point] * domain.measure(), 1.0 / held.dimension());
    }
  }

  // A wave leaves the lumped unknowns at rest, so the terms number the fields alone.
  const std::vector<std::size_t> fields = space->layout().fields();
  const auto renumber = [&](int& unknown) {
    const auto found = std::ranges::find(fields, static_cast<std::size_t>(unknown));
    unknown = static_cast<int>(found - fields.begin());
    return found != fields.end();
  };
  std::vector<FrozenPoint> points;
  for (const auto& row : InnerFields(*space, std::move(values), outputs.size()).telling_rows()) {
    const auto number = [&](Id id) {
      return columns.contains(id) ? row[columns[id]] : held.graph.number(id).value();
    };
    FrozenPoint& point = points.emplace_back();
    point.spacing = held.mesh ? Position{row[0], row[0], row[0]} : box.spacing;
    for (const TermFormulas& each : formulas) {
      LocalTerm term = each.term;
      if (!renumber(term.row) || !renumber(term.column)) continue;
      term.value = number(each.value);
      term.delay = number(each.delay);
      for (int axis = 0; axis < box.dimension; ++axis) {
        const double shift = number(each.shift[axis]);
        term.shift[axis] = box.periodic[axis] ? std::remainder(shift, box.length[axis]) : shift;
      }
      if (std::isfinite(term.value + term.delay)) point.terms.push_back(term);
    }
  }
  return points;
}

}  // namespace tarry::model
