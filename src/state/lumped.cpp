#include "state/lumped.hpp"

#include <cmath>

namespace tarry {
namespace {

/// Collective. One for each lumped component.
std::vector<double> counted_values(const StateLayout& layout, std::span<const double> values) {
  std::vector<double> found;
  for (const std::size_t component : layout.lumped())
    found.push_back(layout.has_first_point() ? values[layout.entry(0, component)] : 0);
  layout.comm().sum(found);
  return found;
}

}  // namespace

std::vector<std::size_t> lumped_copies(const StateLayout& layout) {
  std::vector<std::size_t> entries;
  for (const std::size_t component : layout.lumped()) {
    for (std::size_t point = layout.has_first_point() ? 1 : 0; point < layout.points(); ++point)
      entries.push_back(layout.entry(point, component));
  }
  return entries;
}

void spread_lumped(const StateLayout& layout, std::span<double> values) {
  if (layout.lumped().empty()) return;
  const std::vector<double> counted = counted_values(layout, values);
  for (std::size_t k = 0; k < counted.size(); ++k) {
    for (std::size_t point = 0; point < layout.points(); ++point)
      values[layout.entry(point, layout.lumped()[k])] = counted[k];
  }
}

std::optional<std::size_t> find_uneven_lumped(const StateLayout& layout,
                                              std::span<const double> values) {
  constexpr double most_share = 1e-9;
  if (layout.lumped().empty()) return std::nullopt;
  const std::vector<double> counted = counted_values(layout, values);
  for (std::size_t k = 0; k < counted.size(); ++k) {
    const std::size_t component = layout.lumped()[k];
    bool differs = false;
    for (std::size_t point = 0; point < layout.points() && !differs; ++point) {
      differs = std::abs(values[layout.entry(point, component)] - counted[k]) >
                most_share * std::abs(counted[k]);
    }
    if (layout.comm().any(differs)) return component;
  }
  return std::nullopt;
}

std::span<const double> without_lumped(const StateLayout& layout, std::span<const double> state,
                                       std::span<double> room) {
  if (layout.lumped().empty()) return state;
  const std::vector<std::size_t> fields = layout.fields();
  std::size_t kept = 0;
  for (std::size_t point = 0; point < layout.points(); ++point) {
    for (const std::size_t field : fields) room[kept++] = state[layout.entry(point, field)];
  }
  return room.first(kept);
}

}  // namespace tarry
