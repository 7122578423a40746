// The history in a checkpoint.

#include <iterator>
#include <map>
#include <memory>
#include <string>

#include "core/archive.hpp"
#include "history/history.hpp"
#include "history/old_past.hpp"

namespace tarry {
namespace {

/// A row of the table of nodes. Checkpoints store the columns at these places.
enum Column : std::uint8_t {
  time = 0,
  stencil_width = 1,
  is_first = 2,
  degree = 3,
  length = 4,
  room = 5,
  columns = 6
};

}  // namespace

double History::stored_states(const Archive& archive) {
  std::vector<double> table;
  archive.numbers("nodes", table, columns);
  double states = 0;
  if (archive.has("old/memory")) archive.value("old/memory", states);
  for (std::size_t row = 0; row < table.size(); row += columns) states += 1 + table[row + room];
  return states;
}

void History::transfer(const Archive& archive, std::size_t width) {
  transfer_nodes(archive, [&](const auto& states) { archive.states("states", states, width); });
  if (archive.is_reading() ? archive.has("old/whole_since") : old_ != nullptr)
    transfer_old(archive.part("old"));
}

void History::transfer_old(const Archive& archive) {
  archive.value("whole_since", whole_since_);
  std::size_t waiting = nodes_.size() - handed_;
  archive.value("waiting", waiting);
  std::vector<double> steps;
  for (std::size_t i = timed_; i < oldest_; ++i)
    steps.insert(steps.end(), {nodes_[i].t, nodes_[i].begins_segment ? 1.0 : 0.0});
  archive.numbers("steps", steps, 2);

  // By component: the number of its trace, or -1, and the first time of all its points.
  std::vector<double> table;
  for (std::size_t component = 0; old_ && component < old_->order().components(); ++component) {
    const auto index = old_->field_of(component);
    table.insert(table.end(), {index ? static_cast<double>(*index) : -1, earliest_of(component)});
  }
  archive.numbers("unknowns", table, 2);
  std::map<int, std::vector<std::size_t>> groups;
  for (std::size_t row = 0; row < table.size(); row += 2) {
    if (table[row] >= 0) groups[static_cast<int>(table[row])].push_back(row / 2);
  }
  if (archive.is_reading()) {
    if (table.empty() || waiting >= size()) archive.refuse("is damaged: its old past cannot be");
    std::vector<Node> timed(steps.size() / 2);
    for (std::size_t i = 0; i < timed.size(); ++i) {
      timed[i].t = steps[2 * i];
      timed[i].begins_segment = steps[2 * i + 1] != 0;
    }
    nodes_.insert(nodes_.begin(), std::make_move_iterator(timed.begin()),
                  std::make_move_iterator(timed.end()));
    oldest_ = timed.size();
    handed_ = nodes_.size() - waiting;
    const EntryOrder order(table.size() / 2);
    old_ = std::make_unique<OldPast>(order, order.points(state_size_), resolution_);
    for (const auto& [number, components] : groups) old_->add(components);
  }
  for (const auto& [number, components] : groups)
    old_->traces()[old_->field_of(components[0]).value()].transfer(
        archive.part("traces/" + std::to_string(number)));
  double memory = old_->states();
  archive.value("memory", memory);
}

void History::transfer_nodes(const Archive& archive,
                             const std::function<void(const Archive::Arrays&)>& exchange) {
  std::vector<double> table;
  for (const Node& node : std::span(nodes_).subspan(oldest_)) {
    const Polynomial& polynomial = node.polynomial;
    table.insert(table.end(),
                 {node.t, static_cast<double>(node.stencil), node.begins_segment ? 1.0 : 0.0,
                  static_cast<double>(polynomial.degree), polynomial.length,
                  static_cast<double>(polynomial.room)});
  }
  archive.numbers("nodes", table, columns);
  if (archive.is_reading()) {
    if (table.empty()) archive.refuse("is damaged: its history is empty");
    drop_newest(nodes_.size() - oldest_);
    nodes_.clear();
    oldest_ = timed_ = 0;
    for (std::size_t first = 0; first < table.size(); first += columns) {
      const double* row = &table[first];
      if (!(row[stencil_width] >= 1 && row[stencil_width] <= widest_stencil && row[degree] >= 0 &&
            row[degree] <= row[room] && row[room] <= highest_degree))
        archive.refuse("is damaged: its history has a node that cannot be");
      Node& node = append(row[time]);
      node.stencil = static_cast<int>(row[stencil_width]);
      node.begins_segment = row[is_first] != 0;
      if (row[degree] == 0) continue;
      const auto states = static_cast<std::size_t>(row[room]);
      node.polynomial = {static_cast<int>(row[degree]), row[length], Array(states * state_size_),
                         static_cast<int>(states)};
      allocated_ += states;
    }
  }

  Archive::Arrays states;
  for (Node& node : std::span(nodes_).subspan(oldest_)) {
    states.emplace_back(node.values);
    for (int power = 0; power < node.polynomial.degree; ++power)
      states.emplace_back(node.polynomial.powers.data() + power * state_size_, state_size_);
  }
  exchange(states);
  archive.value("earliest", earliest_);
  earlier_capacity_ = capacity();
  archive.value("most_states", earlier_capacity_);
}

void History::shift(double from, double to) {
  for (Node& node : nodes_) node.t = (node.t - from) + to;
  earliest_ = (earliest_ - from) + to;
  if (!old_) return;
  whole_since_ = (whole_since_ - from) + to;
  for (Trace& trace : old_->traces()) trace.shift(from, to);
}

}  // namespace tarry
