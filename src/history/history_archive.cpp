// The history in a checkpoint.

#include "core/archive.hpp"
#include "history/history.hpp"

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
  for (std::size_t row = 0; row < table.size(); row += columns) states += 1 + table[row + room];
  return states;
}

void History::transfer(const Archive& archive) {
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
    oldest_ = 0;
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
  archive.states("states", states);
  archive.value("earliest", earliest_);
  earlier_capacity_ = capacity();
  archive.value("most_states", earlier_capacity_);
}

void History::shift(double from, double to) {
  for (Node& node : nodes_) node.t = (node.t - from) + to;
  earliest_ = (earliest_ - from) + to;
}

}  // namespace tarry
