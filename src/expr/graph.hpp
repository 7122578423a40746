#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "algebra/spline.hpp"
#include "expr/op.hpp"

namespace tarry::expr {

/// A node of a graph. Operands have lower ids than their users, so ascending order is a valid
/// order of evaluation, and no pass over an expression needs to recurse.
using Id = std::uint32_t;

/// Which field an `unknown` leaf reads. The role also decides its boundary conditions. The time and
/// the parameters have only a `value` and a `direction`.
enum class Role : std::uint8_t {
  value,      ///< the solution
  linear,     ///< the vector that A acts on, with homogeneous conditions
  lifted,     ///< value minus linear: nothing but the boundary data
  tangent,    ///< the vector that a Jacobian acts on
  direction,  ///< the change of a value in a Jacobian-vector product
  pattern,    ///< as `tangent`, in an expression that only shows which entries a row reads
  partial,    ///< the change of one delayed value or reduction, apart from all others
};

/// What a node depends on, as bits.
enum Reads : std::uint8_t {
  reads_time = 1U,
  reads_present = 2U,
  reads_past = 4U,
  reads_direction = 8U,  ///< a leaf that is neither a `value` nor `lifted`
  reads_point = 16U,     ///< differs from point to point
  reads_variable = 32U,  ///< that of an integral around it
  reads_second = 64U,    ///< the second point of an integral around it
  reads_changing = reads_time | reads_present | reads_past | reads_direction | reads_variable,
};

struct Node {
  /// The `value` of a leaf that is no unknown at a constant delay. Its operands are an unknown's
  /// time and place, or an integrand. They are evaluated apart, so most passes do not enter them.
  static constexpr double varying = -1;

  Op op = Op::constant;
  Role role = Role::value;
  int index = 0;  ///< an unknown's number, an axis, or as `Op` says
  /// A constant, an unknown's delay, or a seed. A parametric constant has NaN here, so that its
  /// number cannot be used without `Graph::value`.
  double value = 0;
  std::array<Id, 3> operands{};
  bool is_slope = false;  ///< an `unknown` that stands for its time derivative, as u'(t - 1) does
  // These follow from the fields above.
  std::uint8_t reads = 0;
  std::uint8_t varying_depth = 0;   ///< the most varying leaves that stand within each other
  std::uint8_t integral_depth = 0;  ///< the same for integrals alone
  int nesting = 0;                  ///< the most operators over space on a path down from here
  bool is_parametric = false;       ///< depends on a `parameter`

  [[nodiscard]] bool is_varying() const {
    return op == Op::quadrature || (op == Op::unknown && value == varying);
  }
  // The operands of a varying leaf. One at a constant delay has a time too, if that is parametric.
  [[nodiscard]] Id time() const { return operands[0]; }
  [[nodiscard]] Id place() const { return operands[1]; }  ///< zero for this point
  [[nodiscard]] Id integrand() const { return operands[0]; }
  /// The operation or the parameter that a parametric constant comes from.
  [[nodiscard]] Id origin() const { return operands[0]; }

  /// The operands of an operation. A leaf has none.
  [[nodiscard]] std::span<const Id> inputs() const {
    return {operands.data(), static_cast<std::size_t>(arity(op))};
  }
};

/// Expressions with every common part stored once, simplified as they are built. The same calls
/// give the same ids on every rank.
class Graph {
 public:
  static constexpr Id zero = 0;
  static constexpr Id one = 1;

  Graph();

  /// A copy, since building may move the nodes.
  Node operator[](Id id) const { return nodes_[id]; }
  [[nodiscard]] std::size_t size() const { return nodes_.size(); }
  /// A constant or a constant delay as a plain number, which no parameter can move any more. So it
  /// pins those that the number depends on. To decide by one and leave it free, make a condition.
  [[nodiscard]] double value(const Node& node) const;
  /// That, if the node is a constant.
  [[nodiscard]] std::optional<double> number(Id id) const;
  // These pin nothing.
  [[nodiscard]] bool is_number(Id id) const { return nodes_[id].op == Op::constant; }
  [[nodiscard]] bool is_finite_number(Id id) const;
  [[nodiscard]] bool reads(Id id, unsigned bits) const { return (nodes_[id].reads & bits) != 0; }

  Id constant(double value);
  /// A constant that keeps its origin, as do all that are folded from it. So every pass sees a
  /// number, on which the structure of A and of the delays rests, and `variation` sees a parameter.
  Id parameter(int index, double value);
  /// The indices of those that have been pinned.
  [[nodiscard]] std::set<int> pinned_parameters() const;
  /// The graph that the same calls would build from plain `values` in place of the parameters, with
  /// the ids of this one. None may be pinned. Nothing if the calls might be others: if a condition
  /// turns, a number comes to zero or is not finite, or an operation simplifies or equals another.
  [[nodiscard]] std::optional<Graph> with_parameters(std::span<const double> values) const;
  Id time();
  Id coordinate(int axis);
  Id random(double seed);
  Id unknown(int index, double delay = 0, Role role = Role::value);
  /// The same at `time`, which is t - `delay` for the present values of the parameters. It pins
  /// them.
  Id unknown_at(int index, double delay, Id time);
  /// The same at a `delay` that is a positive parametric constant.
  Id unknown_before(int index, Id delay);
  /// `split_linear` leaves such an unknown in the rest. Say so before anything is split.
  void keep_out_of_linear_parts(int index) { kept_out_.insert(index); }
  [[nodiscard]] bool is_kept_out(int index) const { return kept_out_.contains(index); }
  /// The time derivative of what an `unknown` leaf reads.
  Id slope_of(Id leaf);
  Id variable(int index);
  /// The integral from 0 to 1 over that variable.
  Id quadrature(int index, Id integrand);
  Id table(std::shared_ptr<const Spline> spline, Id argument);
  Id make(Op op, Id a, Id b = zero, Id c = zero);
  /// For the operators over space, which carry an index.
  Id over_space(Op op, int index, Id a, Id b = zero);
  Id probe(Id field, const std::array<double, 3>& position);
  /// `node` with whatever operands it has been given.
  Id remake(Node node);

  Id add(Id a, Id b) { return make(Op::add, a, b); }
  Id subtract(Id a, Id b) { return make(Op::subtract, a, b); }
  Id multiply(Id a, Id b) { return make(Op::multiply, a, b); }
  Id divide(Id a, Id b) { return make(Op::divide, a, b); }
  Id scale(double factor, Id a) { return multiply(constant(factor), a); }

  [[nodiscard]] const std::array<double, 3>& position(int probe_index) const {
    return positions_[static_cast<std::size_t>(probe_index)];
  }

  [[nodiscard]] const std::shared_ptr<const Spline>& spline(int table_index) const {
    return splines_[static_cast<std::size_t>(table_index)];
  }

  /// The nodes under `roots`, ascending. The operands of a node that `stop` picks are not entered.
  [[nodiscard]] std::vector<Id> below(std::span<const Id> roots,
                                      const std::function<bool(Id)>& stop = {}) const;
  [[nodiscard]] std::vector<Id> below(Id root, const std::function<bool(Id)>& stop = {}) const {
    return below({&root, 1}, stop);
  }

  /// The same with the operands of leaves.
  [[nodiscard]] std::vector<Id> all_below(std::span<const Id> roots) const;
  /// Those that are not yet `seen`, which they join. So a part that many roots share costs once.
  std::vector<Id> all_below(std::span<const Id> roots, std::unordered_set<Id>& seen) const;

  /// `root` with the outermost nodes for which `replacement` has a result replaced by it.
  Id substitute(Id root, const std::function<std::optional<Id>(Id)>& replacement);

  /// What some pass has made of each node that it has met.
  using Images = std::unordered_map<Id, Id>;
  /// As above, going on from `images` and adding to them.
  Id substitute(Id root, const std::function<std::optional<Id>(Id)>& replacement, Images& images);

  /// The passes whose result depends only on the node and on up to two arguments.
  enum class Pass : std::uint8_t { linear_part, rest, source, variation, delayed, moved };
  /// These last, so a sum that thousands of equations share is passed over once.
  Images& images(Pass pass, Id first = zero, Id second = zero) {
    return images_[{static_cast<Id>(pass), first, second}];
  }

 private:
  std::optional<Id> simplified(const Node& node);
  /// `operation` has only numbers for operands.
  Id folded(const Node& operation);
  Id constant_from(Id origin, double value);
  [[nodiscard]] double unpinned(const Node& node) const;
  [[nodiscard]] bool has_only_numbers(const Node& node) const;
  [[nodiscard]] double result_of(const Node& operation) const;
  Id intern(Node node);
  [[nodiscard]] std::uint8_t varying_reads(const Node& leaf) const;

  struct Hash {
    std::size_t operator()(const Node& node) const;
  };
  struct Same {
    bool operator()(const Node& a, const Node& b) const;
  };
  std::vector<Node> nodes_;
  std::unordered_map<Node, Id, Hash, Same> ids_;
  std::unordered_map<Id, double> parametric_values_;  ///< by origin
  mutable std::unordered_set<Id> pinned_;             ///< origins and times
  std::map<std::array<Id, 3>, Images> images_;
  std::set<int> kept_out_;
  std::vector<std::array<double, 3>> positions_;
  std::map<std::array<double, 3>, int> position_indices_;
  std::vector<std::shared_ptr<const Spline>> splines_;
};

}  // namespace tarry::expr
