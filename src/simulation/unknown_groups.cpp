#include "simulation/unknown_groups.hpp"

#include <algorithm>

namespace tarry::model {
namespace {

/// What the outward slopes of an unknown read, and under how many differences.
struct SlopeReading {
  std::vector<expr::Node> leaves;
  int nesting = 0;
};

std::vector<SlopeReading> read_on_sides(const Model& model) {
  std::vector<SlopeReading> readings;
  for (const Unknown& unknown : model.unknowns) {
    SlopeReading& reading = readings.emplace_back();
    std::vector<expr::Id> slopes;
    for (const Condition& side : unknown.sides) {
      if (side.slope() == nullptr) continue;
      slopes.push_back(side.slope()->id);
      reading.nesting = std::max(reading.nesting, model.graph[slopes.back()].nesting);
    }
    reading.leaves = model.unknowns_in(slopes);
  }
  return readings;
}

/// The unknowns that each row may read, or nothing if grouping them would not pay.
std::vector<std::vector<std::size_t>> sparse_rows(const Model& model,
                                                  std::span<const expr::Id> rows) {
  constexpr std::size_t longest_row = 200;
  const auto on_sides = read_on_sides(model);
  std::vector<std::vector<std::size_t>> read;
  for (const expr::Id row : rows) {
    std::vector<std::size_t>& own = read.emplace_back();
    const auto add = [&](const std::vector<expr::Node>& leaves) {
      for (const expr::Node& leaf : leaves) {
        if (own.size() <= longest_row && std::ranges::count(own, leaf.index) == 0)
          own.push_back(leaf.index);
      }
    };
    add(model.unknowns_in(row));
    // Each difference draws in the slopes of what it acts on, and those may hold more differences.
    std::size_t next = 0;
    for (int left = std::max(1, model.graph[row].nesting); left > 0 && next < own.size(); --left) {
      for (const std::size_t end = own.size(); next < end; ++next) {
        left += on_sides[own[next]].nesting;
        add(on_sides[own[next]].leaves);
      }
    }
    if (own.size() > longest_row) return {};
  }
  return read;
}

}  // namespace

UnknownGroups::UnknownGroups(const Model& model, std::span<const expr::Id> rows)
    : readers_(model.unknowns.size()) {
  const auto read = sparse_rows(model, rows);
  for (std::size_t row = 0; row < read.size(); ++row) {
    for (const std::size_t unknown : read[row]) readers_[unknown].push_back(row);
  }
  // Each unknown joins the first group that holds none of its companions in a row.
  std::vector<std::size_t> group_of;
  for (std::size_t unknown = 0; unknown < readers_.size(); ++unknown) {
    std::vector<bool> is_taken(members_.size(), read.empty());
    for (const std::size_t row : readers_[unknown]) {
      for (const std::size_t other : read[row]) {
        if (other < unknown) is_taken[group_of[other]] = true;
      }
    }
    group_of.push_back(std::find(is_taken.begin(), is_taken.end(), false) - is_taken.begin());
    if (group_of.back() == members_.size()) members_.emplace_back();
    members_[group_of.back()].push_back(unknown);
  }
}

std::vector<std::size_t> UnknownGroups::read_by_rows(std::size_t group) const {
  std::vector<std::size_t> read(readers_.size(), members_[group].front());
  for (const std::size_t member : members_[group]) {
    for (const std::size_t row : readers_[member]) read[row] = member;
  }
  return read;
}

}  // namespace tarry::model
