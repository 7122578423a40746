#include "simulation/breaks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <numeric>
#include <set>
#include <utility>

#include "expr/switches.hpp"
#include "model/balance_terms.hpp"
#include "model/differences.hpp"
#include "simulation/interfaces.hpp"
#include "space/axis/axis_scheme.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;

/// More would leave too few cells for each piece on any grid that is likely to be used.
constexpr std::size_t most_breaks = 256;
/// A narrower piece, as a part of its axis, is so stiff that its rounding spoils the slow modes.
constexpr double narrowest_piece = 1e-7;
constexpr unsigned every_axis = 0b111;

bool switches_along(const Graph& graph, Id id, int axis) {
  return expr::switches_in_space(graph, id) && expr::axes_read(graph, id) == 1U << axis;
}

bool lies_across(int side, int axis) { return side / 2 == axis; }

/// The formulas that can make the solution, or an integral of it, rough along an axis.
std::vector<Id> formulas_along(const Model& model, int axis) {
  std::vector<Id> roots;
  for (const Unknown& unknown : model.unknowns) {
    roots.push_back(unknown.rate.id);
    if (unknown.history) roots.push_back(unknown.history->id);
    if (unknown.initial) roots.push_back(unknown.initial->id);
    for (int side = 0; side < std::ssize(unknown.sides); ++side) {
      if (!lies_across(side, axis)) roots.push_back(unknown.sides[side].data.id);
    }
  }
  for (const Observation& observation : model.observations) roots.push_back(observation.formula.id);
  for (const Formula* formula : model.event_formulas()) roots.push_back(formula->id);
  for (const Formula* formula : model.noise_factors()) roots.push_back(formula->id);
  return roots;
}

/// Where these nodes switch on an axis, its ends included; nothing if that is too often.
std::optional<std::vector<double>> places_of(Model& model, std::span<const Id> switches, int axis) {
  constexpr int stretches = 64;
  constexpr int knots_in_stretch = 32;
  std::vector<double> places;
  if (switches.empty()) return places;
  const AxisPlan plan = model.box.plan(axis);
  const double blur = plan.blur();
  const auto interfaces = interfaces_of(model.graph, switches);
  Position direction{};
  direction[axis] = 1;
  for (int first = 0; first < stretches * knots_in_stretch; first += knots_in_stretch) {
    std::array<double, knots_in_stretch + 1> knots{};
    for (int i = 0; i <= knots_in_stretch; ++i) {
      knots[i] = std::lerp(plan.origin - blur, plan.origin + plan.length + blur,
                           static_cast<double>(first + i) / (stretches * knots_in_stretch));
    }
    for (const double place : interfaces->crossings({}, direction, knots)) {
      if (places.empty() || place - places.back() > blur) places.push_back(place);
    }
    if (places.size() > most_breaks) return std::nullopt;
  }
  return places;
}

/// Odd derivatives of high order are stable only where all points are alike.
bool needs_even_points(const Model& model, int axis) {
  if (!model.box.periodic[axis]) return false;
  std::vector<Id> rates;
  for (const Unknown& unknown : model.unknowns) rates.push_back(unknown.rate.id);
  bool is_nested = false;
  bool is_odd = false;
  for (const Id id : model.graph.below(rates)) {
    const Node node = model.graph[id];
    is_nested = is_nested || node.op == Op::closed;
    is_odd = is_odd || (node.op == Op::first && node.index == axis);
  }
  return is_nested && is_odd;
}

/// As in `AxisPlan`.
std::vector<double> find_breaks(Model& model, int axis) {
  std::vector<Id> switches = model.graph.all_below(formulas_along(model, axis));
  std::erase_if(switches, [&](Id id) { return !switches_along(model.graph, id, axis); });
  const auto places = places_of(model, switches, axis);
  if (!places || places->empty() || needs_even_points(model, axis)) return {};
  const AxisPlan plan = model.box.plan(axis);
  std::vector<double> breaks(plan.periodic ? 1 : 0);
  for (const double place : *places) {
    const double fraction = (place - plan.origin) / plan.length;
    if (std::min(fraction - (breaks.empty() ? 0 : breaks.back()), 1 - fraction) >= narrowest_piece)
      breaks.push_back(fraction);
  }
  return breaks;
}

bool meets_breaks(Model& model, Id jump, const Layout& box) {
  if (!expr::switches_in_space(model.graph, jump)) return false;
  const unsigned axes = expr::axes_read(model.graph, jump);
  if (!std::has_single_bit(axes)) return false;
  const int axis = std::countr_zero(axes);
  const AxisPlan plan = box.plan(axis);
  std::vector<double> ends = plan.breaks;
  if (!plan.periodic || !ends.empty()) ends.insert(ends.end(), {0.0, 1.0});
  const auto places = places_of(model, {&jump, 1}, axis);
  return places && std::ranges::all_of(*places, [&](double place) {
           return std::ranges::any_of(ends, [&](double fraction) {
             return std::abs(plan.origin + plan.length * fraction - place) <= 2 * plan.blur();
           });
         });
}

const Formula* jump_off_breaks(Model& model, const Layout& box) {
  Graph& graph = model.graph;
  std::unordered_set<Id> seen;
  for (const Unknown& unknown : model.unknowns) {
    for (const Id flux : graph.all_below({&unknown.rate.id, 1}, seen)) {
      if (graph[flux].op != Op::flux) continue;
      for (const Id id : graph.below(graph[flux].operands[0], [&](Id part) {
             return !expr::is_pointwise(graph[part].op);
           })) {
        if (!expr::can_jump(graph[id].op) || !graph.reads(id, expr::reads_point)) continue;
        if (expr::axes_read(graph, id) != 0 && !meets_breaks(model, id, box)) return &unknown.rate;
      }
    }
  }
  return nullptr;
}

/// The axes along which the rates have a first derivative, and those with a second, as bits.
std::array<unsigned, 2> differenced_axes(const Model& model) {
  std::vector<Id> rates;
  for (const Unknown& unknown : model.unknowns) rates.push_back(unknown.rate.id);
  std::array<unsigned, 2> axes{};
  for (const Id id : model.graph.all_below(rates)) {
    const Node node = model.graph[id];
    if (!expr::is_difference(node.op)) continue;
    axes[node.op == Op::first ? 0 : 1] |=
        node.index == expr::all_axes ? every_axis : 1U << node.index;
  }
  return axes;
}

/// At order 2, `x == a` is a way to pick a point.
bool cuts_cells(const Graph& graph, Id jump, int axis) {
  return graph[jump].op != Op::equal && graph[jump].op != Op::not_equal &&
         switches_along(graph, jump, axis);
}

std::vector<Id> cutting_jumps(const Graph& graph, Id root, int axis) {
  std::vector<Id> jumps = expr::jumps_in_space(graph, {&root, 1});
  std::erase_if(jumps, [&](Id id) { return !cuts_cells(graph, id, axis); });
  return jumps;
}

/// A term that is taken at the points jumps, in effect, halfway between two. The solution is smooth
/// all the same, so the estimate of its error cannot tell.
void warn_of_moved_jumps(Model& model, int axis) {
  constexpr double tolerated_part = 0.01;  // as for that estimate
  const AxisPlan plan = model.box.plan(axis);
  const double spacing = model.box.spacing[axis];
  std::set<std::vector<Id>> seen;
  for (const Unknown& unknown : model.unknowns) {
    const std::vector<Id> jumps = cutting_jumps(model.graph, unknown.rate.id, axis);
    if (!seen.insert(jumps).second) continue;
    std::vector<double> ends = places_of(model, jumps, axis).value_or(std::vector<double>());
    std::erase_if(ends, [&](double place) {
      return std::min(place - plan.origin, plan.origin + plan.length - place) <= 2 * plan.blur();
    });
    ends.insert(ends.begin(), plan.origin);
    ends.push_back(plan.origin + plan.length);
    for (std::size_t i = 1; i + 1 < ends.size(); ++i) {
      const double cells = (ends[i] - plan.origin) / spacing;
      const double shift = spacing * std::abs(cells - std::floor(cells) - 0.5);
      const double part = shift / std::min(ends[i] - ends[i - 1], ends[i + 1] - ends[i]);
      if (part <= tolerated_part * (1 + 1e-6)) continue;
      model.warnings.push_back(fmt::format(
          "{} jumps at {} = {:.6g}, and the points move that by {:.2g}% of the patch beside it; "
          "use domain.order = 4 or more, or more cells",
          unknown.rate.where, "xyz"[axis], ends[i], std::min(100 * part, 99.0)));
      return;
    }
  }
}

Id is_at(Graph& graph, const AxisPlan& plan, int axis, double place) {
  const Id distance =
      graph.make(Op::abs, graph.subtract(graph.coordinate(axis), graph.constant(place)));
  return graph.make(Op::less, distance, graph.constant(plan.blur()));
}

/// A part of the cell of each point, in which a term does not jump: formulas in the coordinate.
struct CellPart {
  Id place;
  Id share;
};

/// At order 2, the ends of the parts into which `places` cut the cell of a point. The cell in which
/// a ring closes has a stretch at each end of the axis.
std::vector<std::array<double, 2>> cut_cell(const AxisPlan& plan, std::int64_t point,
                                            std::span<const double> places) {
  const double spacing = plan.length / static_cast<double>(plan.cells);
  const double margin = 2 * plan.blur();
  std::vector<std::array<double, 2>> parts;
  const auto cut_around = [&](std::int64_t centre) {
    const double x = plan.origin + spacing * static_cast<double>(centre);
    const double high = std::min(x + spacing / 2, plan.origin + plan.length);
    double low = std::max(x - spacing / 2, plan.origin);
    for (const double place : places) {
      if (place > low + margin && place < high - margin)
        parts.push_back({std::exchange(low, place), place});
    }
    parts.push_back({low, high});
  };
  cut_around(point);
  if (plan.periodic && point == 0) cut_around(plan.cells);
  return parts;
}

/// The same for all points. One that is far from all `places` is its own first part.
std::vector<CellPart> cut_cells(Graph& graph, const AxisPlan& plan, int axis,
                                std::span<const double> places) {
  const double spacing = plan.length / static_cast<double>(plan.cells);
  std::set<std::int64_t> points;
  if (plan.periodic) points.insert(0);
  for (const double place : places) {
    const std::int64_t point = std::llround((place - plan.origin) / spacing);
    points.insert(plan.periodic ? point % plan.cells : point);
  }
  const Id x = graph.coordinate(axis);
  std::vector<CellPart> parts{{x, Graph::one}};
  for (const std::int64_t point : points) {
    const auto ends = cut_cell(plan, point, places);
    const bool is_side = !plan.periodic && (point == 0 || point == plan.cells);
    if (ends.size() == 1 && !is_side) continue;
    const double position = plan.origin + spacing * static_cast<double>(point);
    const Id is_here = is_at(graph, plan, axis, position);
    const auto measure = [&](std::array<double, 2> part) {
      return (part[1] - part[0]) * std::pow(std::midpoint(part[0], part[1]), plan.radial_power);
    };
    double whole = 0;
    for (const auto& part : ends) whole += measure(part);
    if (ends.size() > parts.size()) parts.resize(ends.size(), {x, Graph::zero});
    for (std::size_t i = 0; i < parts.size(); ++i) {
      // A part with no share must still lie where the term is defined.
      const auto part = ends[std::min(i, ends.size() - 1)];
      const double place = ends.size() > 1 ? std::midpoint(part[0], part[1])
                                           : position + (point == 0 ? 8 : -8) * plan.blur();
      const double share = i < ends.size() ? measure(part) / whole : 0;
      parts[i] = {graph.make(Op::select, is_here, graph.constant(place), parts[i].place),
                  graph.make(Op::select, is_here, graph.constant(share), parts[i].share)};
    }
  }
  return parts;
}

/// Rewrites formulas as means over the parts of each point's cell. Above order 2 those are its two
/// sides.
class SideMeans {
 public:
  explicit SideMeans(Model& model)
      : model_(model), graph_(model.graph), has_elements_(model.box.order > 2) {}

  /// Above order 2. In a rate, each side also counts by its capacity: the c of c u' = div(a grad u)
  /// + f.
  Id of_rate(int own) {
    const Id rate = model_.unknowns[own].rate.id;
    Factors inverse_capacities = no_factors;
    if (jump_axes(rate) != 0) {
      for (const auto [coefficient, atom] : balance_terms(graph_, rate)) {
        const Node node = graph_[atom];
        if (node.op == Op::first ||
            std::ranges::count(leaves_in_reach(model_, differenced(node)), own, &Node::index) == 0)
          continue;
        for (int axis = 0; axis < 3; ++axis) {
          if (node.index == axis || node.index == expr::all_axes)
            inverse_capacities[axis] = coefficient;
        }
      }
    }
    return of(rate, every_axis, inverse_capacities);
  }

  Id of_data(Id data, int side) { return of(data, every_axis & ~(1U << side / 2), no_factors); }
  Id of(Id root, unsigned axes = every_axis) { return of(root, axes, no_factors); }
  Id under_integrals(Id root) { return of(root, 0); }

 private:
  using Factors = std::array<Id, 3>;
  static constexpr Factors no_factors{Graph::one, Graph::one, Graph::one};

  [[nodiscard]] bool counts(Id jump, int axis) const {
    if (!has_elements_) return cuts_cells(graph_, jump, axis);
    return (!model_.box.periodic[axis] || !model_.box.breaks[axis].empty()) &&
           switches_along(graph_, jump, axis);
  }

  /// Those along which the pointwise part of `root` jumps at a fixed place, as bits.
  unsigned jump_axes(Id root) {
    const auto is_settled = [&](Id id) {
      return axes_.contains(id) || !expr::is_pointwise(graph_[id].op);
    };
    for (const Id id : graph_.below(root, is_settled)) {
      unsigned bits = 0;
      if (!is_settled(id)) {
        const Node node = graph_[id];
        for (const Id operand : node.inputs()) bits |= axes_.at(operand);
        for (int axis = 0; axis < model_.box.dimension && expr::can_jump(node.op); ++axis) {
          if (counts(id, axis)) bits |= 1U << axis;
        }
      }
      axes_.try_emplace(id, bits);
    }
    return axes_.at(root);
  }

  /// Whether the mean of a node is the same operation on the means of its operands.
  bool passes_means(const Node& node) {
    const auto [a, b, c] = node.operands;
    return node.op == Op::add || node.op == Op::subtract || node.op == Op::negate ||
           (node.op == Op::multiply && (jump_axes(a) == 0 || jump_axes(b) == 0)) ||
           (node.op == Op::divide && jump_axes(b) == 0) ||
           (node.op == Op::select && jump_axes(a) == 0);
  }

  /// Only the least parts are replaced, so constant coefficients beside them stay constant.
  Id of(Id root, unsigned axes, const Factors& factors) {
    const auto replacement = [&](Id id) -> std::optional<Id> {
      const Node node = graph_[id];
      if (!expr::is_pointwise(node.op)) return of_operator(id);
      if ((jump_axes(id) & axes) == 0 || passes_means(node)) return std::nullopt;
      Id mean = with_leaves(id, [&](Id part) { return of_operator(part); });
      for (int axis = 0; axis < model_.box.dimension; ++axis) {
        if (((jump_axes(mean) & axes) >> axis & 1U) != 0) mean = along(axis, mean, factors[axis]);
      }
      return mean;
    };
    return graph_.substitute(root, replacement, images_[{axes, factors}]);
  }

  Id of_operator(Id id) {
    Node node = graph_[id];
    if (!expr::is_difference(node.op) && node.op != Op::closed && node.op != Op::integral &&
        node.op != Op::mean)
      return id;
    Id& operand = node.operands[node.op == Op::flux ? 1 : 0];
    // Differences of order 2 take what is carried or diffuses at the points.
    operand = has_elements_ || expr::is_reduction(node.op) ? of(operand) : under_integrals(operand);
    return graph_.remake(node);
  }

  /// `root` with images of the nodes at which its pointwise part ends.
  Id with_leaves(Id root, const std::function<Id(Id)>& image) {
    return graph_.substitute(root, [&](Id id) {
      return expr::is_pointwise(graph_[id].op) ? std::nullopt : std::optional(image(id));
    });
  }

  Id along(int axis, Id term, Id inverse_capacity) {
    std::vector<CellPart> parts = has_elements_ ? two_sides(axis) : parts_between_jumps(axis, term);
    const Id x = graph_.coordinate(axis);
    const auto at = [&](const CellPart& part, Id root) {
      return with_leaves(root, [&](Id id) { return id == x ? part.place : id; });
    };
    if ((jump_axes(inverse_capacity) >> axis & 1U) != 0) {
      const Id low = graph_.multiply(parts[0].share, at(parts[1], inverse_capacity));
      const Id high = graph_.multiply(parts[1].share, at(parts[0], inverse_capacity));
      parts[0].share =
          graph_.make(Op::fallback, graph_.divide(low, graph_.add(low, high)), parts[0].share);
      parts[1].share = graph_.subtract(Graph::one, parts[0].share);
    }
    Id mean = Graph::zero;
    for (const CellPart& part : parts)
      mean = graph_.add(mean, graph_.multiply(part.share, at(part, term)));
    return mean;
  }

  std::vector<CellPart> parts_between_jumps(int axis, Id term) {
    // Each part is a copy of the term. Layers that are finer still are left to the points.
    constexpr std::size_t most_parts = 8;
    const std::vector<Id> jumps = cutting_jumps(graph_, term, axis);
    const auto [found, is_new] = parts_.try_emplace(jumps);
    std::vector<CellPart>& parts = found->second;
    if (!is_new) return parts;
    if (const auto places = places_of(model_, jumps, axis))
      parts = cut_cells(graph_, model_.box.plan(axis), axis, *places);
    if (parts.empty() || parts.size() > most_parts) parts = {{graph_.coordinate(axis), Graph::one}};
    return parts;
  }

  std::vector<CellPart> two_sides(int axis) {
    const AxisPlan plan = model_.box.plan(axis);
    const Id x = graph_.coordinate(axis);
    const Id step = graph_.constant(8 * plan.blur());
    const Id first = graph_.add(graph_.constant(plan.origin), step);
    const Id last = graph_.subtract(graph_.constant(plan.origin + plan.length), step);
    const Id before = graph_.make(Op::select, graph_.make(Op::less, x, first),
                                  plan.periodic ? last : first, graph_.subtract(x, step));
    const Id after = graph_.make(Op::min, graph_.add(x, step), last);
    const Id share = share_before(axis);
    return {{before, share}, {after, graph_.subtract(Graph::one, share)}};
  }

  /// The part of each point's weight that lies before it, where that matters.
  Id share_before(int axis) {
    if (shares_[axis]) return *shares_[axis];
    const auto scheme = make_axis_scheme(model_.box.plan(axis));
    const AxisPlan& plan = scheme->plan();
    Id share = graph_.constant(0.5);
    auto next = plan.breaks.begin();
    for (std::int64_t point = 0; next != plan.breaks.end(); point = scheme->piece(point).end - 1) {
      const double place = scheme->position(point);
      if (place < plan.origin + plan.length * *next - plan.blur()) continue;
      share = graph_.make(Op::select, is_at(graph_, plan, axis, place),
                          graph_.constant(scheme->share_before(point)), share);
      ++next;
    }
    return *(shares_[axis] = share);
  }

  Model& model_;
  Graph& graph_;
  bool has_elements_;
  std::map<std::vector<Id>, std::vector<CellPart>> parts_;  ///< by the jumps that cut them
  std::unordered_map<Id, unsigned> axes_;
  std::map<std::pair<unsigned, Factors>, Graph::Images> images_;
  std::array<std::optional<Id>, 3> shares_;
};

}  // namespace

bool has_unaligned_jump(Model model) {
  if (model.mesh) return false;
  Layout box = model.box;
  for (int axis = 0; axis < box.dimension; ++axis) box.breaks[axis] = find_breaks(model, axis);
  return jump_off_breaks(model, box) != nullptr;
}

void place_breaks(Model& model) {
  Layout& box = model.box;
  box.breaks = {};
  if (box.order == 2) return;
  for (int axis = 0; axis < box.dimension; ++axis) {
    std::vector<double> breaks = find_breaks(model, axis);
    const std::int64_t pieces = std::ssize(breaks) + (box.periodic[axis] ? 0 : 1);
    if (box.cells(axis) >= 2 * pieces) box.breaks[axis] = std::move(breaks);
  }
  const Formula* rate = jump_off_breaks(model, box);
  if (rate == nullptr) return;
  model.warnings.push_back(
      rate->where +
      " has a coefficient that jumps within an element, so the flux there is wrong; " +
      (has_unaligned_jump(model) ? "use domain.order = 2" : "use more cells"));
}

void average_at_breaks(Model& model) {
  if (model.mesh || model.box.dimension == 0) return;
  SideMeans means(model);
  const bool has_elements = model.box.order > 2;
  // At order 2 the rates are those of the points, except along an axis of pure transport, where a
  // jump would be far the largest error.
  const auto [with_first, with_second] = differenced_axes(model);
  for (int axis = 0; axis < model.box.dimension && !has_elements && !model.accuracy; ++axis) {
    if ((with_second >> axis & 1U) != 0) warn_of_moved_jumps(model, axis);
  }
  const auto of_field = [&](Id id) {
    return has_elements ? means.of(id) : means.under_integrals(id);
  };
  for (int own = 0; own < std::ssize(model.unknowns); ++own) {
    Unknown& unknown = model.unknowns[own];
    unknown.rate.id =
        has_elements ? means.of_rate(own) : means.of(unknown.rate.id, with_first & ~with_second);
    if (unknown.history) unknown.history->id = of_field(unknown.history->id);
    if (unknown.initial) unknown.initial->id = of_field(unknown.initial->id);
    if (unknown.noise) unknown.noise->factor.id = of_field(unknown.noise->factor.id);
    for (int side = 0; side < std::ssize(unknown.sides); ++side) {
      Id& data = unknown.sides[side].data.id;
      const bool is_fixed = unknown.sides[side].kind == Condition::Kind::dirichlet;
      data = has_elements && !is_fixed ? means.of_data(data, side) : means.under_integrals(data);
    }
  }
  for (Observation& observation : model.observations)
    observation.formula.id = of_field(observation.formula.id);
  for (EventText& event : model.events) {
    if (event.when) event.when->id = of_field(event.when->id);
    for (EventText::Assignment& assignment : event.set)
      assignment.value.id = of_field(assignment.value.id);
  }
}

}  // namespace tarry::model
