#pragma once

#include <array>
#include <span>
#include <unordered_set>
#include <vector>

#include "expr/bounds.hpp"

namespace tarry::expr {

/// Ranges that hold a function and its slope in time, over a box of times and points. A jump is an
/// infinite slope of its own sign.
struct Envelope {
  Range value;
  Range slope{0, 0};

  /// Whether at each point of the box it moves one way only.
  [[nodiscard]] bool is_monotonic() const { return slope.low >= 0 || slope.high <= 0; }
};

/// The least envelope that holds both.
Envelope hull(const Envelope& a, const Envelope& b);

/// Encloses a pointwise expression by interval arithmetic, given envelopes of its inputs. It does
/// not round outwards.
class EnvelopeTape {
 public:
  EnvelopeTape(const Graph& graph, Id root, const std::unordered_set<Id>& given = {});

  /// The outermost nodes that are `given`, or neither pointwise nor constants.
  [[nodiscard]] std::span<const Id> inputs() const { return inputs_; }
  [[nodiscard]] std::size_t operations() const { return operations_.size(); }
  Envelope operator()(std::span<const Envelope> inputs);

  /// Where `part`, which the root holds, is found after each call.
  [[nodiscard]] std::size_t slot_of(Id part) const;
  [[nodiscard]] const Envelope& operator[](std::size_t slot) const { return slots_[slot]; }

 private:
  struct Operation {
    Node node;
    std::size_t result;
    std::array<std::size_t, 3> operands;
  };
  std::vector<Id> ids_;  ///< of the slots, ascending
  std::vector<Id> inputs_;
  std::vector<std::size_t> input_slots_;
  std::vector<Operation> operations_;
  std::vector<Envelope> slots_;  ///< the root's is the last
};

}  // namespace tarry::expr
