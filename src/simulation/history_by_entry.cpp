#include "simulation/history_by_entry.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "simulation/program.hpp"

namespace tarry::model {

using expr::Id;

HistoryByEntry::HistoryByEntry(const std::shared_ptr<Discretisation>& space,
                               std::span<const Id> histories)
    : space_(space) {
  expr::Graph& graph = space->model().graph;
  // The tape takes a coordinate to differ between its points, as the time does here.
  const Id own_time = graph.coordinate(3);
  const auto is_fixed = [&](Id id) { return !graph.reads(id, expr::reads_time); };
  for (std::size_t unknown = 0; unknown < histories.size(); ++unknown) {
    std::vector<Id> fixed;
    for (const Id id : graph.below(histories[unknown], is_fixed)) {
      if (is_fixed(id) && !graph.number(id)) fixed.push_back(id);
      if (is_fixed(id) || graph[id].nesting == 0 || expr::is_pointwise(graph[id].op)) continue;
      space->model().unknowns[unknown].history->refuse(
          fmt::format("holds {}, which cannot be had point by point, as a delay that differs "
                      "between points needs",
                      space->model().spell(id)));
    }
    const Id formula = graph.substitute(histories[unknown], [&](Id id) {
      return id == graph.time() ? std::optional(own_time)
             : is_fixed(id)     ? std::optional(id)
                                : std::nullopt;
    });
    parts_.push_back({expr::Tape(graph, {&formula, 1},
                                 [&](Id id) { return std::ranges::binary_search(fixed, id); }),
                      {},
                      {}});
    for (const Id input : parts_.back().tape.inputs())
      parts_.back().inputs.push_back(input == own_time ? std::nullopt : std::optional(input));
  }
}

void HistoryByEntry::prepare() {
  for (Part& part : parts_) {
    part.fields.clear();
    for (const std::optional<Id>& input : part.inputs) {
      Array& field = part.fields.emplace_back(input ? space_->domain().size() : 0);
      if (input) Program(space_, {*input}).run({}, field);
    }
  }
}

void HistoryByEntry::evaluate(std::span<const std::size_t> entries, std::span<const double> times,
                              std::span<double> values) {
  const EntryOrder order = space_->layout().order();
  // The entries of a lone unknown are its points, which spares two divisions for each.
  const bool is_alone = parts_.size() == 1;
  const auto query = [&](std::size_t i) { return is_alone ? i : chosen_[i]; };
  const auto point = [&](std::size_t i) {
    return is_alone ? entries[i] : order.point_of(entries[chosen_[i]]);
  };
  for (std::size_t unknown = 0; unknown < parts_.size(); ++unknown) {
    Part& part = parts_[unknown];
    chosen_.clear();
    for (std::size_t i = 0; !is_alone && i < entries.size(); ++i) {
      if (order.component_of(entries[i]) == unknown) chosen_.push_back(i);
    }
    const std::size_t count = is_alone ? entries.size() : chosen_.size();
    if (count == 0) continue;
    packed_.resize(count * (part.inputs.size() + 1));
    std::vector<expr::Source> sources;
    double* next = packed_.data();
    for (std::size_t k = 0; k < part.inputs.size(); ++k) {
      sources.push_back({next});
      for (std::size_t i = 0; i < count; ++i)
        *next++ = part.inputs[k] ? part.fields[k][point(i)] : times[query(i)];
    }
    part.tape.run(sources, std::array{expr::Target{next}}, count);
    for (std::size_t i = 0; i < count; ++i) values[query(i)] = *next++;
  }
}

}  // namespace tarry::model
