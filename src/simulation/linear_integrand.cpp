#include "simulation/linear_integrand.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "algebra/combine.hpp"
#include "history/old_past.hpp"

namespace tarry::model {
namespace {

using expr::Graph;
using expr::Id;
using expr::Node;
using expr::Op;

/// Sorts the factors of a product. Returns false if one is of none of the three kinds.
bool sort_factors(Graph& graph, Id product, LinearIntegrand::Factors& factors) {
  // A product that shares its parts can have far more factors than nodes.
  constexpr std::size_t most_parts = 200;
  std::vector<std::pair<Id, bool>> parts{{product, false}};  // and whether each divides
  for (std::size_t next = 0; next < parts.size(); ++next) {
    const auto [id, divides] = parts[next];
    const Node node = graph[id];
    const auto join = [&, id = id, op = divides ? Op::divide : Op::multiply](Id& factor) {
      factor = graph.make(op, factor, id);
    };
    if (!graph.reads(id, expr::reads_point | expr::reads_past)) {
      join(factors.kernel);
    } else if (!graph.reads(id, expr::reads_variable | expr::reads_past)) {
      join(factors.field);
    } else if (node.op == Op::unknown && !node.is_slope && !divides) {
      factors.past.push_back(id);
    } else if (node.op == Op::negate) {
      factors.kernel = graph.make(Op::negate, factors.kernel);
      parts.emplace_back(node.operands[0], divides);
    } else if ((node.op == Op::multiply || node.op == Op::divide) && parts.size() < most_parts) {
      parts.emplace_back(node.operands[0], divides);
      parts.emplace_back(node.operands[1], divides != (node.op == Op::divide));
    } else {
      return false;
    }
  }
  return true;
}

void add_multiple(double factor, const double* values, std::size_t stride, std::span<double> sums) {
  if (stride == 1)
    return combine(std::array{Scaled{1, sums.data()}, Scaled{factor, values}}, sums.data(),
                   sums.size());
  for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += factor * values[i * stride];
}

}  // namespace

std::unique_ptr<LinearIntegrand> LinearIntegrand::of(const std::shared_ptr<Discretisation>& space,
                                                     const Node& leaf, DelayTable& table) {
  // With no domain there is no field to save.
  if (space->model().dimension() == 0 || table.lags().size() != 1 || !table.lags()[0].is_tracked())
    return nullptr;
  Factors factors;
  if (!sort_factors(space->model().graph, leaf.integrand(), factors) || factors.past.size() != 1)
    return nullptr;
  return std::make_unique<LinearIntegrand>(space, leaf, table, factors);
}

LinearIntegrand::LinearIntegrand(const std::shared_ptr<Discretisation>& space, const Node& leaf,
                                 DelayTable& table, const Factors& factors)
    : variable_(space->variable(leaf.index)),
      table_(table),
      order_(space->layout().order()),
      points_(space->domain().size()),
      unknown_(static_cast<std::size_t>(space->model().graph[factors.past[0]].index)),
      kernel_(space, {factors.kernel}, &table, std::vector<std::size_t>{0}) {
  if (factors.field != Graph::one) field_.emplace(space, std::vector{factors.field}, &table);
}

void LinearIntegrand::begin(const StateData& state) {
  if (fine_.data() == nullptr) {
    for (Array* array : {&initial_, &fine_, &difference_}) *array = Array(order_.size(points_));
    if (field_) field_values_ = Array(points_);
  }
  has_initial_ = false;
  if (field_) field_->run(state, field_values_);
}

void LinearIntegrand::add(const double* array, double weight, double excess) {
  // Neighbouring points share most of their arrays. One that is listed twice costs only time.
  constexpr std::size_t recent = 2 * (History::highest_degree + 1);
  const std::size_t oldest = arrays_.size() - std::min(recent, arrays_.size());
  for (std::size_t i = arrays_.size(); i-- > oldest;) {
    if (arrays_[i] != array) continue;
    weights_[i] += weight;
    excesses_[i] += excess;
    return;
  }
  arrays_.push_back(array);
  weights_.push_back(weight);
  excesses_.push_back(excess);
}

void LinearIntegrand::sum(const StateData& state, HistoryFunction& past,
                          std::span<const Quadrature::Sample> samples,
                          const Quadrature::Sums& sums) {
  const Lag& lag = table_.lags()[0];
  std::ranges::fill(sums.fine, 0.0);
  std::ranges::fill(sums.difference, 0.0);
  const auto gather = [&](std::span<double> sum, double factor, const Array& whole) {
    add_multiple(factor, whole.data() + order_.entry(0, unknown_), order_.stride(), sum);
  };
  // The arrays in hand are laid out like this trace, or else like the state.
  const Trace* trace = nullptr;
  const auto turn_to = [&](const Trace* next, bool is_last = false) {
    if (!arrays_.empty() && (next != trace || is_last)) {
      const EntryOrder order = trace != nullptr ? EntryOrder(trace->components().size()) : order_;
      const std::size_t first =
          order.entry(0, trace != nullptr ? trace->place_of(unknown_) : unknown_);
      combine_twice(weights_, excesses_, arrays_, {fine_.data(), order.size(points_)},
                    difference_.data());
      add_multiple(1, fine_.data() + first, order.stride(), sums.fine);
      add_multiple(1, difference_.data() + first, order.stride(), sums.difference);
      arrays_.clear();
      weights_.clear();
      excesses_.clear();
    }
    trace = next;
  };
  const OldPast* old = past.history().old();
  for (const auto [x, weight, excess] : samples) {
    variable_ = x;
    double kernel = 0;
    kernel_.run(state, {&kernel, 1});
    double time = std::numeric_limits<double>::quiet_NaN();
    past.faults().guarded([&] { time = lag.time(state); });
    time = past.admit(lag, state, time);
    if (!past.is_initial(time, state.limit)) {
      turn_to(past.history().is_old(time) ? &old->traces()[old->field_of(unknown_).value()]
                                          : nullptr);
      const History::Terms terms =
          trace != nullptr ? trace->source(time, state.limit).terms_at(time, state.limit)
                           : past.terms_at(time, state.limit);
      for (std::size_t i = 0; i < terms.count; ++i)
        add(terms.arrays[i], weight * kernel * terms.weights[i],
            excess * kernel * terms.weights[i]);
    } else if (past.system().history_varies) {
      past.at(time, state.limit, initial_, past.selection_for(lag));
      gather(sums.fine, weight * kernel, initial_);
      gather(sums.difference, excess * kernel, initial_);
    } else {
      if (!std::exchange(has_initial_, true)) past.at(time, state.limit, initial_);
      turn_to(nullptr);
      add(initial_.data(), weight * kernel, excess * kernel);
    }
  }
  turn_to(nullptr, true);
  for (std::size_t point = 0; field_ && point < points_; ++point) {
    sums.fine[point] *= field_values_[point];
    sums.difference[point] *= field_values_[point];
  }
  // Where signs cancel this is too small, until the panel has been split.
  std::ranges::transform(sums.fine, sums.magnitude.begin(),
                         [](double sum) { return std::abs(sum); });
}

}  // namespace tarry::model
