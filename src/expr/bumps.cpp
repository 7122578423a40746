#include "expr/bumps.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <unordered_set>

#include "expr/envelope.hpp"
#include "expr/switches.hpp"

namespace tarry::expr {
namespace {

/// An exponential is a pure number, and its tail below this part of its peak, or of 1, is dropped.
constexpr double exponential_floor = 1e-12;
/// A sigmoid's argument z is in its middle while 1/(1 + z^2) is above this.
constexpr double sigmoid_floor = 0.02;
/// The exponents from which a power of t, or of the solution, makes a Hill function a sigmoid.
constexpr double hill_exponent = 4;
constexpr double steep_hill_exponent = 20;
/// A function of the solution is steep if its argument has such a value or slope at zero. Others
/// are about as smooth as the solution, which error control follows.
constexpr double steep_offset = 5;
constexpr double steep_slope = 20;
/// Each switch is paired with this many earlier ones on the same inputs.
constexpr std::size_t most_partners = 4;
/// Parts are passed over once for each bump that holds them. Beyond this total, no more functions
/// of the solution are watched.
constexpr std::size_t most_bump_operations = 2'000'000;

class BumpFinder {
 public:
  BumpFinder(Graph& graph, bool is_field, const std::function<Range(const Node&)>& of_leaf)
      : graph_(graph), is_field_(is_field), of_leaf_(of_leaf) {}

  /// Operands come before their users.
  void visit(Id id) {
    const Node node = graph_[id];
    if (!changes(id) || !is_pointwise(node.op) ||
        graph_.reads(id, reads_direction | reads_variable | reads_second) ||
        (operations_ > most_bump_operations && !is_known(id)))
      return;
    note_peaks(id, node);
    visit_switch(id, node);
    is_known(id) ? visit_known(id, node) : visit_of_solution(id, node);
  }

  std::vector<Bump> take() { return std::move(bumps_); }

 private:
  [[nodiscard]] bool changes(Id id) const { return graph_.reads(id, reads_changing); }
  [[nodiscard]] bool is_known(Id id) const { return !graph_.reads(id, reads_present | reads_past); }

  EnvelopeTape tape_of(Id id) {
    EnvelopeTape made(graph_, id);
    operations_ += made.operations();
    return made;
  }

  /// Over the whole run.
  Range range(Id id) {
    EnvelopeTape enclose = tape_of(id);
    std::vector<Envelope> inputs;
    for (const Id input : enclose.inputs()) inputs.push_back({of_leaf_(graph_[input])});
    return enclose(inputs).value;
  }

  /// From 1 on it is steep. It is infinite if the argument has a pole at zero.
  double steepness(Id argument) {
    EnvelopeTape enclose = tape_of(argument);
    std::vector<Envelope> inputs;
    for (const Id input : enclose.inputs())
      inputs.push_back(is_known(input) ? Envelope{of_leaf_(graph_[input])}
                                       : Envelope{{0, 0}, {-1, 1}});
    const auto [value, slope] = enclose(inputs);
    return std::max(magnitude(value).high / steep_offset, magnitude(slope).high / steep_slope);
  }

  bool is_steep(Id argument) { return steepness(argument) >= 1; }

  void add(Id id, double floor = 0, std::optional<Id> phase = {}) {
    if (!changes(id) || !added_.insert(id).second || is_for_a_side(graph_, id)) return;
    operations_ += graph_.below(id).size();
    bumps_.push_back({id, floor, phase});
  }

  void add_exponential(Id id) {
    const Node node = graph_[id];
    add(id, exponential_floor * std::min(1.0, range(id).high),
        node.op == Op::exp ? std::optional(node.operands[0]) : std::nullopt);
  }

  void add_sigmoid(Id argument) {
    const Id square = graph_.multiply(argument, argument);
    add(graph_.divide(Graph::one, graph_.add(Graph::one, square)), sigmoid_floor, argument);
  }

  /// The first e-fold of an exponential is where t*exp(-t) and exp(-t) - exp(-2*t) have their
  /// peaks.
  void add_first_fold(Id exponent) {
    add_sigmoid(graph_.scale(2, graph_.add(exponent, Graph::one)));
  }

  void add_both_sides(Id truth) {
    add(truth);
    add(graph_.subtract(Graph::one, truth));
  }

  /// A logistic or Hill function has its middle where the two terms of its denominator are equal.
  void add_crossover(Id denominator) {
    const Node sum = graph_[denominator];
    if (sum.op != Op::add) return;
    const auto logarithm = [&](Id id) { return graph_.make(Op::log, graph_.make(Op::abs, id)); };
    for (const int i : {0, 1}) {
      const Id term = sum.operands[i];
      const auto [a, b, c] = graph_[term].operands;
      const double least = is_known(term) ? hill_exponent : steep_hill_exponent;
      const bool is_logistic = graph_[term].op == Op::exp && (is_known(a) || is_steep(a));
      const bool is_hill = graph_[term].op == Op::power && graph_.number(b) >= least;
      if (!changes(term) || !(is_logistic || is_hill)) continue;
      add_sigmoid(graph_.subtract(is_logistic ? a : graph_.multiply(b, logarithm(a)),
                                  logarithm(sum.operands[1 - i])));
    }
  }

  /// Notes the functions of the solution that turn back as it goes on, and those that do so
  /// sharply.
  void note_peaks(Id id, const Node& node) {
    const auto [a, b, c] = node.operands;
    const auto inherits = [&](const std::unordered_set<Id>& set) {
      return std::ranges::any_of(node.inputs(), [&](Id input) { return set.contains(input); });
    };
    const bool is_square =
        (node.op == Op::multiply && a == b) ||
        (node.op == Op::power && std::fmod(graph_.number(b).value_or(1), 2) == 0);
    const bool turns = is_square || node.op == Op::abs || node.op == Op::cosh ||
                       node.op == Op::sin || node.op == Op::cos;
    if (turns || inherits(turning_)) turning_.insert(id);
    if (is_known(id)) return;
    const bool is_shifted = graph_[a].op == Op::add || graph_[a].op == Op::subtract;
    if (inherits(sharp_) || (turns && (is_shifted || is_steep(a)))) sharp_.insert(id);
  }

  void visit_switch(Id id, const Node& node) {
    const auto [a, b, c] = node.operands;
    if (node.op == Op::min || node.op == Op::max) {
      const Id gap = graph_.subtract(a, b);
      add(graph_.make(Op::max, Graph::zero, gap));
      add(graph_.make(Op::min, Graph::zero, gap));
    }
    // Those with one value for the domain are located.
    if (!is_field_ || !graph_.reads(id, reads_point)) return;
    const bool is_equality = node.op == Op::equal || node.op == Op::not_equal;
    if (is_equality && (graph_[a].op == Op::floor || graph_[b].op == Op::floor)) add_both_sides(id);
    const auto guard = guard_of(graph_, id);
    if (!guard || guard->at_integers) return;
    const Id truth = graph_.make(Op::less, Graph::zero, guard->function);
    if (added_.contains(truth)) return;
    add_both_sides(truth);
    const EnvelopeTape enclose = tape_of(truth);
    std::vector<Id>& partners = switches_[{enclose.inputs().begin(), enclose.inputs().end()}];
    for (const Id other : std::span(partners).last(std::min(partners.size(), most_partners)))
      add_both_sides(graph_.make(Op::abs, graph_.subtract(truth, other)));
    partners.push_back(truth);
  }

  void visit_known(Id id, const Node& node) {
    const auto [a, b, c] = node.operands;
    if (node.op == Op::exp || (node.op == Op::power && changes(b))) {
      add_exponential(id);
      add_first_fold(node.op == Op::exp ? a : graph_.multiply(b, graph_.make(Op::log, a)));
    } else if (node.op == Op::sin || node.op == Op::cos) {
      // Near its zeros a wave doubles with less, but is then too small to matter.
      add(id, 0, a);
    } else if (node.op == Op::power) {
      // A low power is about as wide as its base.
      const double exponent = graph_.number(b).value_or(0);
      if (exponent <= 0 || exponent >= hill_exponent) add(id);
    } else if (node.op == Op::tanh || node.op == Op::erf || node.op == Op::atan) {
      add_sigmoid(a);
    } else if (node.op == Op::divide && changes(b)) {
      // Where the denominator may vanish, as in sin(z)/z, a step must not be led to that time.
      const bool has_pole = magnitude(range(b)).low == 0;
      add(has_pole ? id : graph_.divide(Graph::one, b));
      add_crossover(b);
    }
  }

  void visit_of_solution(Id id, const Node& node) {
    const auto [a, b, c] = node.operands;
    if (node.op == Op::exp ? turning_.contains(a) : node.op == Op::power && turning_.contains(b)) {
      add_exponential(id);
    } else if (node.op == Op::exp) {
      // An Arrhenius factor, exp(-E/T), never comes near its first e-fold.
      if (const double steep = steepness(a); steep >= 1 && std::isfinite(steep)) add_first_fold(a);
    } else if (node.op == Op::power && turning_.contains(a)) {
      const double exponent = graph_.number(b).value_or(0);
      if (exponent >= steep_hill_exponent || (exponent < 0 && sharp_.contains(a))) add(id);
    } else if (node.op == Op::tanh || node.op == Op::erf || node.op == Op::atan) {
      if (is_steep(a)) add_sigmoid(a);
    } else if (node.op == Op::divide && changes(b)) {
      if ((is_known(b) || sharp_.contains(b)) && magnitude(range(b)).low > 0)
        add(graph_.divide(Graph::one, b));
      add_crossover(b);
    }
  }

  Graph& graph_;
  bool is_field_;
  const std::function<Range(const Node&)>& of_leaf_;
  std::vector<Bump> bumps_;
  std::unordered_set<Id> added_;
  std::unordered_set<Id> turning_;
  std::unordered_set<Id> sharp_;
  std::map<std::vector<Id>, std::vector<Id>> switches_;  ///< by their inputs
  std::size_t operations_ = 0;
};

}  // namespace

std::vector<Bump> find_bumps(Graph& graph, std::span<const Id> roots, bool is_field,
                             const std::function<Range(const Node&)>& of_leaf) {
  BumpFinder finder(graph, is_field, of_leaf);
  for (const Id id : graph.below(roots)) finder.visit(id);
  return finder.take();
}

std::unordered_set<Id> find_linear_sums(const Graph& graph, std::span<const Bump> bumps) {
  std::vector<Id> roots;
  for (const Bump& bump : bumps) roots.push_back(bump.id);
  std::unordered_set<Id> linear;
  std::unordered_set<Id> sums;
  const auto is_fixed = [&](Id id) { return !graph.reads(id, reads_changing); };
  for (const Id id : graph.below(roots)) {
    if (!graph.reads(id, reads_present | reads_past)) continue;
    const Node node = graph[id];
    const auto [a, b, c] = node.operands;
    const bool is_sum = node.op == Op::add || node.op == Op::subtract;
    const bool commutes = is_sum || node.op == Op::multiply;
    if (is_sum && linear.contains(a) && linear.contains(b)) sums.insert(id);
    if (!is_pointwise(node.op) || sums.contains(id) ||
        (commutes && is_fixed(a) && linear.contains(b)) ||
        ((commutes || node.op == Op::divide || node.op == Op::negate) && linear.contains(a) &&
         is_fixed(b)))
      linear.insert(id);
  }
  return sums;
}

}  // namespace tarry::expr
