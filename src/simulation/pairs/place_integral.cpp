#include "simulation/pairs/place_integral.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <tarry/error.hpp>

#include "algebra/combine.hpp"
#include "delays/delayed_values.hpp"
#include "delays/quadrature.hpp"
#include "expr/derivative.hpp"
#include "expr/pairs.hpp"
#include "expr/shift.hpp"
#include "expr/tape.hpp"
#include "simulation/kernels.hpp"
#include "simulation/pairs/pair_store.hpp"
#include "simulation/program.hpp"
#include "space/grid/grid.hpp"
#include "space/pairs/cell_series.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;

/// Whether `root` is a formula in x and one variable.
bool is_formula_in(const Graph& graph, Id root, Id variable) {
  return std::ranges::all_of(graph.below(root), [&](Id id) {
    return id == variable || graph.is_number(id) || graph[id].op == Op::coordinate ||
           expr::is_pointwise(graph[id].op);
  });
}

/// Such a formula at one x, for many values of the variable.
class LineFormula {
 public:
  LineFormula(Graph& graph, Id root, Id variable)
      // The tape takes a coordinate to differ between its points, as the variable does here.
      : own_(graph.coordinate(0)),
        tape_(graph, std::array{expr::with_leaf(graph, root, variable, graph.coordinate(3))}) {}

  void operator()(double x, std::span<const double> variables, std::vector<double>& values) {
    std::vector<expr::Source> sources;
    for (const Id id : tape_.inputs())
      sources.push_back(id == own_ ? expr::Source{&x, 0} : expr::Source{variables.data()});
    values.resize(variables.size());
    tape_.run(sources, std::array{expr::Target{values.data()}}, values.size());
  }

 private:
  Id own_;
  expr::Tape tape_;
};

/// An integrand as terms whose last factor reads only fields at one `place`.
struct PlaceForm {
  std::vector<expr::PairTerm> terms;
  Id place = Graph::zero;
};

std::optional<PlaceForm> place_form(Graph& graph, const Node& leaf) {
  const Id variable = graph.variable(leaf.index);
  // With this for the variable, the integrand is one over a second point.
  const Id stand_in = graph.remake({.op = Op::offset});
  PlaceForm form;
  bool fits = true;
  const auto moves = [&](Id id) {
    return std::ranges::count(graph.all_below({&id, 1}), variable) > 0;
  };
  const Id integrand = graph.substitute(leaf.integrand(), [&](Id id) -> std::optional<Id> {
    const Node node = graph[id];
    if (id == variable) return stand_in;
    if (expr::is_pointwise(node.op)) return std::nullopt;
    if (!moves(id)) return id;
    fits = fits && node.op == Op::unknown && !node.is_slope && node.place() != Graph::zero &&
           !moves(node.time()) && !graph.reads(node.time(), expr::reads_point);
    if (!fits) return id;
    const Id place = graph[node.place()].operands[0];
    fits = form.place == Graph::zero || form.place == place;
    form.place = place;
    return graph.over_space(Op::second_point, 1,
                            expr::moved(graph, graph.unknown(node.index), node.time()));
  });
  if (!fits || form.place == Graph::zero || !is_formula_in(graph, form.place, variable))
    return std::nullopt;
  form.terms = expr::pair_terms(graph, integrand);
  for (expr::PairTerm& term : form.terms) {
    if (!expr::as_field(graph, term.rest, 1)) return std::nullopt;
    term.kernel = expr::with_leaf(graph, term.kernel, stand_in, variable);
    if (!is_formula_in(graph, term.kernel, variable)) return std::nullopt;
  }
  return form;
}

class MomentIntegral final : public PlaceIntegral {
 public:
  MomentIntegral(const std::shared_ptr<Discretisation>& space, const Node& leaf,
                 const PlaceForm& form)
      : space_(space),
        graph_(space->model().graph),
        grid_(dynamic_cast<const Grid&>(space->domain())),
        index_(leaf.index),
        place_(form.place),
        table_(space) {
    for (const auto& [here, kernel, rest] : form.terms) {
      const bool is_line = grid_.layout().order == 2 &&
                           (graph_.is_number(rest) || graph_[rest].op == Op::second_point);
      // The unknowns are interpolated, and not the function of them.
      const auto is_uniform = [&](Id id) { return !graph_.reads(id, expr::reads_point); };
      terms_.push_back({kernel, is_line, {graph_, std::array{rest}, is_uniform}, programs_.size()});
      for (const Id input : terms_.back().rest.inputs())
        programs_.emplace_back(space, std::vector{expr::as_field(graph_, input, 1).value()},
                               &table_);
      factors_.emplace_back(space, std::vector{here}, &table_);
    }
    fields_.resize(programs_.size());
    delayed_.emplace(table_.lags());
  }

  [[nodiscard]] double fields() const override {
    double columns = 0;
    for (const Term& term : terms_) columns += term.is_line ? 2 : 12;
    return std::min(columns * cells(), most_entries() / cells());
  }

  bool evaluate(const StateData& state, HistoryFunction& past, std::span<double> out) override {
    if (is_unfit_) return false;
    if (!group_) group_.emplace(grid_.comm(), grid_.box(), 1, grid_.size());
    StateData within{state.t, state.present, {}, state.limit};
    delayed_->fetch(past, state.t, within);
    own_.resize(grid_.size());
    for (std::size_t i = 0; i < programs_.size(); ++i) {
      programs_[i].run(within, own_);
      group_->gather(own_.data(), fields_[i]);
    }
    std::ranges::fill(out, 0.0);
    products_.resize(grid_.size());
    for (std::size_t k = 0; k < terms_.size(); ++k) {
      // Every rank has all of each field, so they agree on this.
      const std::size_t size = expand(terms_[k], past.tolerance());
      if (size == 0) return false;
      if (!terms_[k].moments.contains(size)) find_moments(terms_[k], size);
      if (is_unfit_) return false;
      terms_[k].moments.at(size).apply(coefficients_, products_);
      factors_[k].run(within, own_);
      add_products(own_.data(), products_.data(), out);
    }
    return true;
  }

 private:
  struct Term {
    Id kernel;
    bool is_line;  ///< its last factor is one in each cell
    expr::Tape rest;
    std::size_t first_field;  ///< of its inputs
    std::vector<double> cuts{};
    std::map<std::size_t, KernelMatrix> moments{};  ///< by the size of the series
  };

  [[nodiscard]] double cells() const { return static_cast<double>(grid_.layout().cells(0)); }
  /// 1 GB on each rank.
  [[nodiscard]] double most_entries() const { return 0x1p27 * grid_.comm().size(); }

  /// Leaves the shortest series that will do in `coefficients_`. Returns its size for a cell, or 0.
  std::size_t expand(Term& term, double tolerance) {
    // Beyond the longest series, wide cells are cut into parts.
    constexpr std::size_t longest = 16;
    constexpr double most_parts = 1024;
    for (std::size_t size = term.is_line ? 2 : 4;
         static_cast<double>(size) * cells() * cells() <= most_entries();
         size *= size < longest ? 2 : 4) {
      const std::size_t parts = std::max<std::size_t>(size / longest, 1);
      if (parts > 1 && static_cast<double>(parts) * cells() > most_parts) break;
      const CellSeries& series =
          series_.try_emplace(size, grid_.scheme(0), size / parts, parts).first->second;
      inputs_.resize(term.rest.inputs().size());
      std::vector<expr::Source> sources(inputs_.size());
      for (std::size_t i = 0; i < inputs_.size(); ++i) {
        const std::vector<double>& field = fields_[term.first_field + i];
        sources[i] = {field.data()};
        if (!graph_.reads(term.rest.inputs()[i], expr::reads_point)) continue;
        inputs_[i].resize(series.size());
        series.sample(field, inputs_[i]);
        sources[i] = {inputs_[i].data()};
      }
      samples_.resize(series.size());
      coefficients_.resize(series.size());
      term.rest.run(sources, std::array{expr::Target{samples_.data()}}, series.size());
      if (series.expand(samples_, coefficients_) <= tolerance || term.is_line) return size;
    }
    return 0;
  }

  /// The ends of panels on which the kernel is smooth at every point. None if it has a pole.
  std::vector<double> find_cuts(Id kernel) {
    constexpr std::size_t nodes_of_a_panel = 21;
    const Id integral = graph_.quadrature(index_, kernel);
    if (integral == kernel) return {0, 1};
    Quadrature quadrature(grid_.comm());
    show_kernels(space_, graph_[integral], quadrature, [](DelayedValues&) { return StateData{}; });
    Program program(space_, {kernel});
    double& variable = space_->variable(index_);
    const double outer = variable;
    std::vector<Quadrature::Point> rule;
    try {
      rule = quadrature.rule(
          [&](double s, std::span<double> values) {
            variable = s;
            program.run({}, values);
          },
          grid_.size(), 1);
    } catch (const SolveError&) {
      rule.clear();  // The run's own tolerance may still be within reach.
    }
    variable = outer;
    if (rule.empty()) return {};
    std::vector<double> cuts{1};
    for (std::size_t first = 0; first < rule.size(); first += nodes_of_a_panel) {
      double width = 0;
      for (std::size_t i = 0; i < nodes_of_a_panel; ++i) width += rule[first + i].weight;
      cuts.push_back(std::max(rule[first + nodes_of_a_panel / 2].x - width / 2, 0.0));
    }
    std::ranges::sort(cuts);
    return cuts;
  }

  void find_moments(Term& term, std::size_t size) {
    constexpr double most_turns = 100;
    if (term.cuts.empty()) term.cuts = find_cuts(term.kernel);
    const Id variable = graph_.variable(index_);
    LineFormula kernel(graph_, term.kernel, variable);
    LineFormula place(graph_, place_, variable);
    const auto of_variable = [&](Id id) { return id == variable ? Graph::one : Graph::zero; };
    LineFormula slope(graph_, expr::pointwise_derivative(graph_, place_, of_variable), variable);
    const Layout& box = grid_.layout();
    const CellSeries& series = series_.at(size);
    KernelMatrix& moments = term.moments[size];
    CellSeries::Rule rule;
    std::vector<double> values;
    std::vector<double> row(series.size());
    bool fits = !term.cuts.empty();
    for (std::size_t point = 0; point < grid_.size() && fits; ++point) {
      const double x = grid_.position(point)[0];
      const auto at_middle = [&](LineFormula& formula) {
        formula(x, std::array{0.5}, values);
        return values[0];
      };
      const CellSeries::Path path{at_middle(place), at_middle(slope)};
      fits = std::abs(path.slope) <= most_turns * box.length[0] &&
             is_inside(box, 0, path.middle - path.slope / 2) &&
             is_inside(box, 0, path.middle + path.slope / 2);
      if (!fits) break;
      series.make_rule(path, term.cuts, rule);
      place(x, rule.nodes, values);
      fits = series.follows(path, rule, values);
      kernel(x, rule.nodes, values);
      series.find_moments(rule, values, row);
      moments.add_row(row);
    }
    is_unfit_ = grid_.comm().any(!fits);
    if (!is_unfit_) moments.compress(space_->pairs().feeds_empty_ground());
  }

  std::shared_ptr<Discretisation> space_;
  Graph& graph_;
  const Grid& grid_;
  int index_;
  Id place_;
  DelayTable table_;
  std::vector<Term> terms_;
  std::deque<Program> factors_;   ///< the first of each term
  std::deque<Program> programs_;  ///< of the fields that the last factors read
  std::optional<DelayedValues> delayed_;
  std::optional<LineGroup> group_;
  std::map<std::size_t, CellSeries> series_;
  bool is_unfit_ = false;
  std::vector<std::vector<double>> fields_;
  std::vector<std::vector<double>> inputs_;
  std::vector<double> own_, samples_, coefficients_, products_;
};

}  // namespace

std::unique_ptr<PlaceIntegral> PlaceIntegral::of(const std::shared_ptr<Discretisation>& space,
                                                 const Node& leaf) {
  Model& model = space->model();
  if (leaf.index < 0 || !model.reads_single_entries) return nullptr;
  const auto written = model.terms.find(leaf.integrand());
  const auto note = [&](const std::string& form) {
    const std::string term =
        written != model.terms.end() ? written->second : model.spell(leaf.integrand());
    space->pairs().note(fmt::format("{}: {}", term, form));
  };
  const bool is_line = !model.mesh && model.box.dimension == 1;
  if (const auto form = is_line ? place_form(model.graph, leaf) : std::nullopt) {
    auto integral = std::make_unique<MomentIntegral>(space, leaf, *form);
    note(fmt::format("stored moments of the kernel, about {:.2g} operations for an evaluation",
                     2 * integral->fields() * model.cells()));
    return integral;
  }
  if (std::ranges::any_of(model.unknowns_in(leaf.integrand()), [&](const Node& read) {
        return read.is_varying() && model.graph.reads(read.place(), expr::reads_variable);
      }))
    note("adaptive panels over places, which are slow; integral(e, p = x) is far quicker");
  return nullptr;
}

}  // namespace tarry::model
