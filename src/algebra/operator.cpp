#include "algebra/operator.hpp"

#include <algorithm>
#include <map>
#include <numeric>

namespace tarry {

std::vector<std::vector<std::size_t>> BoxStructure::groups() const {
  std::vector<std::size_t> leaders(unknowns.size());
  std::iota(leaders.begin(), leaders.end(), 0);
  const auto leader_of = [&](std::size_t unknown) {
    while (leaders[unknown] != unknown) unknown = leaders[unknown] = leaders[leaders[unknown]];
    return unknown;
  };
  for (std::size_t row = 0; row < unknowns.size(); ++row) {
    for (const CrossTerm& term : unknowns[row].cross_terms) {
      const auto [low, high] = std::minmax({leader_of(row), leader_of(term.column)});
      leaders[high] = low;
    }
  }
  std::map<std::size_t, std::vector<std::size_t>> members;
  for (std::size_t row = 0; row < unknowns.size(); ++row) members[leader_of(row)].push_back(row);
  std::vector<std::vector<std::size_t>> all;
  all.reserve(members.size());
  for (auto& [leader, group] : members) all.push_back(std::move(group));
  return all;
}

std::vector<CrossTerm> BoxStructure::row(std::size_t unknown) const {
  std::vector<CrossTerm> all = unknowns[unknown].cross_terms;
  for (const Monomial& term : unknowns[unknown].terms) all.push_back({unknown, term, {}});
  return all;
}

bool BoxStructure::drifts(std::span<const std::size_t> group, int axis) const {
  return std::ranges::any_of(group, [&](std::size_t member) {
    return std::ranges::any_of(unknowns[member].cross_terms,
                               [&](const CrossTerm& term) { return term.slopes[axis] > 0; });
  });
}

bool BoxStructure::involves(std::span<const std::size_t> group, int axis) const {
  return drifts(group, axis) || std::ranges::any_of(group, [&](std::size_t member) {
           return std::ranges::any_of(row(member), [&](const CrossTerm& term) {
             return term.factor.coefficient != 0 && term.factor.power[axis] > 0;
           });
         });
}

std::size_t BoxStructure::block_size(std::span<const std::size_t> group) const {
  return group.size() * (drifts(group, 0) || drifts(group, 1) || drifts(group, 2) ? 2 : 1);
}

bool BoxStructure::is_diagonal() const {
  return std::ranges::all_of(unknowns,
                             [](const Unknown& unknown) { return unknown.cross_terms.empty(); });
}

}  // namespace tarry
