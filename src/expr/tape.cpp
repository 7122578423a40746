#include "expr/tape.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "algebra/lanes.hpp"
#include "core/log.hpp"
#include "expr/pointwise.hpp"
#include "expr/vector_math.hpp"

namespace tarry::expr {
namespace {

constexpr std::size_t none = std::numeric_limits<std::size_t>::max();

TARRY_VECTORISED
void apply(Op op, const double* a, const double* b, const double* c, double* out,
           std::size_t count) {
  // These are so cheap that the loop's own instructions would count.
  const auto unrolled = [=](auto formula) {
#pragma GCC unroll 4
    for (std::size_t i = 0; i < count; ++i) out[i] = formula(a[i], b[i]);
  };
  if (op == Op::add) return unrolled(std::plus());
  if (op == Op::subtract) return unrolled(std::minus());
  if (op == Op::multiply) return unrolled(std::multiplies());
  with_formula(op, [=](auto formula) {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) out[i] = formula(a[i], b[i], c[i]);
  });
}

/// Two unknowns are common, and a stride that is known lets the loop vectorise.
TARRY_VECTORISED
void gather(const double* from, std::size_t stride, double* to, std::size_t count) {
  if (stride == 2) {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) to[i] = from[2 * i];
    return;
  }
#pragma GCC unroll 4
  for (std::size_t i = 0; i < count; ++i) to[i] = from[i * stride];
}

/// Memory would otherwise lie idle during the operations that read only blocks.
void fetch_next(const double* block, std::size_t count) {
  const auto length = static_cast<std::ptrdiff_t>(count);
  for (std::ptrdiff_t at = length; at < 2 * length; at += doubles_per_cache_line)
    prefetch(block, at);
}

/// The exponent of a power that a few products compute faster than `pow`, else 0.
int small_exponent(const Graph& graph, const Node& node) {
  const double exponent = node.op == Op::power ? graph.number(node.operands[1]).value_or(0) : 0;
  return std::abs(exponent) <= 16 && exponent == std::floor(exponent) ? static_cast<int>(exponent)
                                                                      : 0;
}

}  // namespace

Tape::Tape(const Graph& graph, std::span<const Id> outputs, const std::function<bool(Id)>& supplied,
           bool single_point) {
  const auto is_input = [&](Id id) {
    const Op op = graph[id].op;
    return op != Op::constant && (!is_pointwise(op) || (supplied && supplied(id)));
  };
  scalars_[new_value(false)] = 1;  // Value 0, for reciprocals.
  std::unordered_map<Id, std::size_t> values;
  for (const Id id : graph.below(outputs, is_input)) {
    const Node node = graph[id];
    const bool varies = !single_point && graph.reads(id, reads_point);
    if (node.op == Op::constant) {
      values[id] = new_value(false);
      scalars_.back() = graph.value(node);
    } else if (is_input(id)) {
      values[id] = emit(Op::unknown, varies, {inputs_.size()});
      inputs_.push_back(id);
    } else if (node.op == Op::table) {
      const std::size_t argument = values.at(node.operands[0]);
      values[id] = emit(Op::table, varies, {argument, argument, argument});
      splines_[values[id]] = graph.spline(node.index);
    } else if (const int exponent = small_exponent(graph, node); exponent != 0) {
      values[id] = emit_power(values.at(node.operands[0]), exponent);
    } else {
      // Unused operands repeat the first, so that every loop can read three.
      std::array<std::size_t, 3> operands{};
      for (int i = 0; i < 3; ++i)
        operands[i] = values.at(node.operands[i < arity(node.op) ? i : 0]);
      values[id] = emit(node.op, varies, operands);
    }
  }
  for (const Id id : outputs) outputs_.push_back(values.at(id));
  assign_blocks();
}

std::size_t Tape::new_value(bool varies) {
  varies_.push_back(varies);
  scalars_.push_back(0);
  return scalars_.size() - 1;
}

std::size_t Tape::emit(Op op, bool varies, const std::array<std::size_t, 3>& operands) {
  const std::size_t result = new_value(varies);
  (varies ? per_block_ : once_).push_back({op, result, operands});
  return result;
}

std::size_t Tape::emit_power(std::size_t base, int exponent) {
  const auto emit_binary = [&](Op op, std::size_t a, std::size_t b) {
    return emit(op, varies_[base], {a, b, b});
  };
  if (exponent < 0) return emit_binary(Op::divide, 0, emit_power(base, -exponent));
  if (exponent == 1) return base;
  const std::size_t half = emit_power(base, exponent / 2);
  const std::size_t square = emit_binary(Op::multiply, half, half);
  return exponent % 2 == 0 ? square : emit_binary(Op::multiply, square, base);
}

/// A block is reused once its value has been read for the last time, which keeps them in cache.
void Tape::assign_blocks() {
  std::vector<std::size_t> last_use(scalars_.size(), none);
  block_of_.assign(scalars_.size(), none);
  std::size_t blocks = 0;
  for (std::size_t i = 0; i < per_block_.size(); ++i) {
    if (per_block_[i].op == Op::unknown) continue;
    for (const std::size_t value : per_block_[i].operands) {
      if (varies_[value]) {
        last_use[value] = i;
      } else if (block_of_[value] == none) {
        block_of_[value] = blocks++;
        spread_.push_back(value);
      }
    }
  }
  for (const std::size_t value : outputs_) last_use[value] = none;

  std::vector<std::size_t> spare;
  for (std::size_t i = 0; i < per_block_.size(); ++i) {
    if (spare.empty()) spare.push_back(blocks++);
    block_of_[per_block_[i].result] = spare.back();
    spare.pop_back();
    if (per_block_[i].op == Op::unknown) continue;
    for (const std::size_t value : per_block_[i].operands) {
      if (last_use[value] != i) continue;
      spare.push_back(block_of_[value]);
      last_use[value] = none;
    }
  }
  blocks_.resize(blocks);
  where_.resize(scalars_.size());
}

void Tape::run(std::span<const Source> sources, std::span<const Target> targets, std::size_t count,
               const std::size_t* points) {
  if (count == 0) return;
  if (is_logging()) {
    const auto computes = [](const Instruction& each) { return each.op != Op::unknown; };
    log_flops(std::ranges::count_if(once_, computes) +
              std::ranges::count_if(per_block_, computes) * count);
  }
  for (const auto& [op, result, operands] : once_) {
    const auto [a, b, c] = operands;
    scalars_[result] = op == Op::unknown ? *sources[a].data
                       : op == Op::table ? (*splines_.at(result))(scalars_[a])
                                         : evaluate(op, scalars_[a], scalars_[b], scalars_[c]);
  }
  constexpr std::size_t length = sizeof(Block) / sizeof(double);
  for (const std::size_t value : spread_) {
    double* block = blocks_[block_of_[value]].values.data();
    std::fill_n(block, std::min(count, length), scalars_[value]);
    where_[value] = block;
  }
  for (std::size_t first = 0; first < count; first += length) {
    const std::size_t size = std::min(count - first, length);
    // The last operation can write its result in place.
    const bool is_direct = !per_block_.empty() && !outputs_.empty() &&
                           per_block_.back().result == outputs_.back() &&
                           targets.back().stride == 1;
    if (is_direct) fetch_next(targets.back().data + first, size);
    run_block(sources, first, size, points, is_direct ? targets.back().data + first : nullptr);
    for (std::size_t k = 0; k < outputs_.size(); ++k) {
      const std::size_t value = outputs_[k];
      const std::size_t stride = targets[k].stride;
      double* out = targets[k].data + first * stride;
      if (!varies_[value]) {
        const double uniform = scalars_[value];
#pragma GCC unroll 4
        for (std::size_t i = 0; i < size; ++i) out[i * stride] = uniform;
      } else if (stride == 1) {
        if (where_[value] != out) std::copy_n(where_[value], size, out);
      } else {
        const double* values = where_[value];
#pragma GCC unroll 4
        for (std::size_t i = 0; i < size; ++i) out[i * stride] = values[i];
      }
    }
  }
}

void Tape::run_block(std::span<const Source> sources, std::size_t first, std::size_t count,
                     const std::size_t* points, double* last_result) {
  for (const auto& [op, result, operands] : per_block_) {
    const auto [a, b, c] = operands;
    double* block = blocks_[block_of_[result]].values.data();
    if (last_result != nullptr && result == per_block_.back().result) block = last_result;
    where_[result] = block;
    if (op == Op::table) {
      std::transform(where_[a], where_[a] + count, block, std::cref(*splines_.at(result)));
      continue;
    }
    if (op != Op::unknown) {
      apply(op, where_[a], where_[b], where_[c], block, count);
      continue;
    }
    const auto [data, stride] = sources[a];
    if (points != nullptr) {
      for (std::size_t i = 0; i < count; ++i) block[i] = data[points[first + i] * stride];
    } else if (stride == 1) {
      where_[result] = data + first;
      fetch_next(data + first, count);
    } else {
      gather(data + first * stride, stride, block, count);
    }
  }
}

}  // namespace tarry::expr
