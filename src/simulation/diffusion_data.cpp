#include "simulation/diffusion_data.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>

#include "algebra/simd.hpp"
#include "core/infinity.hpp"
#include "expr/derivative.hpp"
#include "expr/linear.hpp"
#include "expr/switches.hpp"
#include "model/differences.hpp"
#include "simulation/program.hpp"
#include "simulation/splitting.hpp"
#include "system/varying_diffusion.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Op;

/// Whether transforms would take dense eigenvectors that cost more than an implicit step. Above
/// order 2 that step is dense too.
bool has_costly_modes(const Layout& box, const BoxStructure::Unknown& symbol) {
  constexpr std::int64_t most_dense_cells = 64;
  for (int axis = 0; box.order == 2 && axis < box.dimension; ++axis) {
    const bool is_dense = box.plan(axis).radial_power > 0 || symbol.ends[axis][0].robin != 0 ||
                          symbol.ends[axis][1].robin != 0;
    if (is_dense && box.cells(axis) > most_dense_cells) return true;
  }
  return false;
}

/// Whether `root` takes at least `depth` nested differences of the present.
bool differences_present(const Graph& graph, Id root, int depth) {
  return std::ranges::any_of(graph.below(root), [&](Id id) {
    const expr::Node node = graph[id];
    if (!graph.reads(id, expr::reads_present) || expr::is_pointwise(node.op)) return false;
    return node.op == Op::second || node.op == Op::flux || node.op == Op::filter ||
           (node.op == Op::first && node.nesting >= depth);
  });
}

/// Whether `root` may jump at a place that moves.
bool has_moving_jump(const Graph& graph, Id root) {
  return std::ranges::any_of(graph.below(root), [&](Id id) {
    return expr::can_jump(graph[id].op) && graph.reads(id, expr::reads_point) &&
           graph.reads(id, expr::reads_changing);
  });
}

/// The derivative of `operand` by the unknown `own`, if it reads no more of the present than that
/// unknown at the same point.
std::optional<Id> slope_by_own(Graph& graph, Id operand, int own) {
  const Id itself = graph.unknown(own);
  const bool reads_more = std::ranges::any_of(graph.below(operand), [&](Id id) {
    return id != itself && graph.reads(id, expr::reads_present) &&
           !expr::is_pointwise(graph[id].op);
  });
  if (reads_more) return std::nullopt;
  return expr::pointwise_derivative(graph, operand,
                                    [&](Id id) { return id == itself ? Graph::one : Graph::zero; });
}

/// An equation as the sum over the axes of coefficient * (the unknown's second derivative), and
/// terms with fewer derivatives.
struct PrincipalPart {
  std::array<Id, 3> coefficients{};
  Id rest = Graph::zero;  ///< what stands beside the second differences
};

std::optional<PrincipalPart> principal_part(Discretisation& space, int own) {
  Model& model = space.model();
  Graph& graph = model.graph;
  const expr::Expansion expansion = expr::expand(graph, model.unknowns[own].rate.id, [&](Id id) {
    return (graph[id].op == Op::second || graph[id].op == Op::flux) &&
           graph.reads(id, expr::reads_present);
  });
  if (differences_present(graph, expansion.rest, 2)) return std::nullopt;
  PrincipalPart part{.rest = expansion.rest};
  for (const auto [factor, atom] : expansion.terms) {
    const expr::Node node = graph[atom];
    const Id inner = node.op == Op::flux ? node.operands[0] : Graph::one;
    const std::optional<Id> slope = slope_by_own(graph, differenced(node), own);
    if (!slope || differences_present(graph, graph.multiply(factor, inner), 1)) return std::nullopt;
    // The points may miss a thin layer, and the kink at a jump is made of stiff modes.
    if (node.op == Op::flux && space.layers(space.domain(), node.index, inner) != nullptr)
      return std::nullopt;
    const Id coefficient = graph.multiply(graph.multiply(factor, inner), *slope);
    // Each point that it passes adds an error, which long steps do not notice.
    if (has_moving_jump(graph, coefficient)) return std::nullopt;
    for (int axis = 0; axis < model.box.dimension; ++axis) {
      if (node.index == axis || node.index == expr::all_axes)
        part.coefficients[axis] = graph.add(part.coefficients[axis], coefficient);
    }
  }
  return part;
}

/// Sets `bounds` to minus the least and the greatest of `values`, or to infinity if one is
/// undefined.
TARRY_VECTORISED void find_bounds(const double* values, std::size_t count, double* bounds) {
  double least = infinity;
  double greatest = -infinity;
  double sum = 0;
#pragma omp simd reduction(min : least) reduction(max : greatest) reduction(+ : sum)
  for (std::size_t i = 0; i < count; ++i) {
    least = values[i] < least ? values[i] : least;
    greatest = values[i] > greatest ? values[i] : greatest;
    sum += values[i];
  }
  bounds[0] = -least;
  bounds[1] = std::isfinite(sum) ? greatest : infinity;
}

/// The ranges of some expressions over the domain.
class RangeFinder {
 public:
  RangeFinder(const std::shared_ptr<Discretisation>& space, std::span<const Id> expressions,
              DelayTable& table, GuardTable& guards)
      : space_(space) {
    std::vector<Id> distinct;
    for (const Id id : expressions) {
      places_.push_back(std::ranges::find(distinct, id) - distinct.begin());
      if (places_.back() < distinct.size()) continue;
      distinct.push_back(id);
      programs_.emplace_back(space, std::vector{id}, &table, std::nullopt, &guards);
    }
  }

  /// Collective.
  std::vector<VaryingDiffusion::Range> operator()(const StateData& state) {
    if (values_.data() == nullptr) values_ = Array(space_->domain().size());
    std::vector<double> bounds(2 * programs_.size());
    for (std::size_t i = 0; i < programs_.size(); ++i) {
      programs_[i].run(state, values_);
      find_bounds(values_.data(), values_.size(), &bounds[2 * i]);
    }
    space_->domain().comm().max(bounds);
    std::vector<VaryingDiffusion::Range> ranges;
    ranges.reserve(places_.size());
    for (const std::size_t i : places_) ranges.push_back({-bounds[2 * i], bounds[2 * i + 1]});
    return ranges;
  }

 private:
  std::shared_ptr<Discretisation> space_;
  std::deque<Program> programs_;
  std::vector<std::size_t> places_;  ///< among those, by expression
  Array values_;
};

}  // namespace

void add_varying_diffusion(System& equation, const std::shared_ptr<Discretisation>& space,
                           DelayTable& table, GuardTable& guards) {
  Model& model = space->model();
  Graph& graph = model.graph;
  // On a line, banded solves cost no more than transforms.
  if (model.mesh || model.box.dimension < 2 || equation.algebraic) return;
  std::vector<PrincipalPart> parts;
  std::vector<Id> coefficients;
  for (int own = 0; own < std::ssize(model.unknowns); ++own) {
    const std::optional<PrincipalPart> part = principal_part(*space, own);
    if (!part) return;
    parts.push_back(*part);
    std::ranges::remove_copy(part->coefficients, std::back_inserter(coefficients), Graph::zero);
  }
  if (std::ranges::all_of(coefficients, [&](Id id) { return graph.is_number(id); })) return;

  VaryingDiffusion diffusion{.structure = {*space->domain().box(), {}}, .ranges = {}};
  for (int own = 0; own < std::ssize(parts); ++own) {
    Id differences = Graph::zero;
    std::array<double, 3> least{};
    for (int axis = 0; axis < model.box.dimension; ++axis) {
      const Id coefficient = parts[own].coefficients[axis];
      if (coefficient == Graph::zero) continue;
      differences =
          graph.add(differences,
                    graph.over_space(Op::second, axis, graph.unknown(own, 0, expr::Role::linear)));
      if (graph.reads(coefficient, expr::reads_changing)) {
        diffusion.changes = true;
        continue;
      }
      const VaryingDiffusion::Range range =
          RangeFinder(space, {&coefficient, 1}, table, guards)({})[0];
      if (!range.is_within(VaryingDiffusion::most_contrast)) return;
      least[axis] = range.least;
    }
    if (!is_slow(space, table.reach(), own, expr::split_linear(graph, parts[own].rest).linear,
                 least))
      return;
    try {
      diffusion.structure.unknowns.push_back(box_symbol(model, own, differences, Blocks::refused));
    } catch (const Obstacle&) {
      return;
    }
    if (has_costly_modes(model.box, diffusion.structure.unknowns.back())) return;
    // In the order of the axes, as the coefficients are.
    std::ranges::sort(diffusion.structure.unknowns.back().terms, std::greater(), &Monomial::power);
  }
  diffusion.ranges = [finder = std::make_shared<RangeFinder>(space, coefficients, table, guards)](
                         const StateData& state) { return (*finder)(state); };
  equation.work_states += 2;
  equation.varying_diffusion = std::make_shared<VaryingDiffusion>(std::move(diffusion));
}

}  // namespace tarry::model
