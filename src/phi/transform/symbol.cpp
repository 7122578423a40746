#include "phi/transform/symbol.hpp"

#include <algorithm>
#include <complex>
#include <span>

namespace tarry::phi {
namespace {

/// The sum of `terms` at every mode of a block with these counts.
std::vector<double> tabulate(std::span<const Monomial> terms, const AxisEigenvalues& eigenvalues,
                             const Triple& count) {
  std::vector<double> table(count[0] * count[1] * count[2]);
  for (const Monomial& term : terms) {
    AxisEigenvalues powers;
    for (int axis = 0; axis < 3; ++axis) {
      powers[axis].assign(count[axis], 1.0);
      for (int p = 0; p < term.power[axis]; ++p) {
        for (std::int64_t k = 0; k < count[axis]; ++k) powers[axis][k] *= eigenvalues[axis][k];
      }
    }
    auto entry = table.begin();
    for (const double z : powers[2]) {
      for (const double y : powers[1]) {
        for (const double x : powers[0]) *entry++ += term.coefficient * z * y * x;
      }
    }
  }
  return table;
}

/// A term of a group's matrix.
struct GroupEntry {
  std::size_t row;
  std::size_t column;
  CrossTerm term;

  /// With the eigenvalues at these places, and but for its first differences.
  template <class Places>
  [[nodiscard]] double at(const AxisEigenvalues& eigenvalues, const Places& places) const {
    double value = term.factor.coefficient;
    for (int axis = 0; axis < 3; ++axis) {
      for (int p = 0; p < term.factor.power[axis]; ++p) value *= eigenvalues[axis][places[axis]];
    }
    return value;
  }
};

std::vector<GroupEntry> entries_of(const BoxStructure& structure,
                                   std::span<const std::size_t> group) {
  std::vector<GroupEntry> entries;
  for (std::size_t row = 0; row < group.size(); ++row) {
    for (const CrossTerm& term : structure.row(group[row])) {
      const auto column = std::ranges::find(group, term.column) - group.begin();
      entries.push_back({row, static_cast<std::size_t>(column), term});
    }
  }
  return entries;
}

}  // namespace

ModeBlocks blocks_of(const BoxStructure& structure, std::span<const std::size_t> group,
                     const AxisEigenvalues& eigenvalues, const Triple& count, std::size_t first) {
  const std::vector<GroupEntry> entries = entries_of(structure, group);
  const auto fill = [&](std::size_t block, double* matrix) {
    const auto mode = static_cast<std::int64_t>(block);
    const Triple places{mode % count[0], mode / count[0] % count[1], mode / count[0] / count[1]};
    for (const GroupEntry& entry : entries)
      matrix[entry.row * group.size() + entry.column] += entry.at(eigenvalues, places);
  };
  return {first, group.size(), static_cast<std::size_t>(Box{{}, count}.size()), fill};
}

ModeBlocks blocks_of(const BoxStructure& structure, std::span<const std::size_t> group,
                     const AxisEigenvalues& eigenvalues, const Waves& waves,
                     const AxisEigenvalues& wave_numbers, std::size_t first) {
  const std::vector<GroupEntry> entries = entries_of(structure, group);
  const std::size_t size = 2 * group.size();
  const auto fill = [&](std::size_t block, double* matrix) {
    const auto [places, senses] = waves.all()[block];
    for (const GroupEntry& entry : entries) {
      std::complex<double> value = entry.at(eigenvalues, places);
      for (int axis = 0; axis < 3; ++axis) {
        for (int p = 0; p < entry.term.slopes[axis]; ++p)
          value *= std::complex(0.0, senses[axis] * wave_numbers[axis][places[axis]]);
      }
      double* corner = matrix + 2 * (entry.row * size + entry.column);
      corner[0] += value.real();
      corner[1] -= value.imag();
      corner[size] += value.imag();
      corner[size + 1] += value.real();
    }
  };
  return {first, size, waves.all().size(), fill};
}

double symbol_at(const BoxStructure::Unknown& unknown, const std::array<double, 3>& eigenvalues) {
  const AxisEigenvalues one{std::vector{eigenvalues[0]}, std::vector{eigenvalues[1]},
                            std::vector{eigenvalues[2]}};
  return tabulate(unknown.terms, one, {1, 1, 1})[0];
}

Spectrum spectrum_of(const BoxStructure::Unknown& unknown, const AxisEigenvalues& eigenvalues,
                     const Triple& count, std::size_t first) {
  std::vector<Monomial> along;
  std::vector<Monomial> across;
  bool additive = true;
  bool constant = true;
  for (const Monomial& term : unknown.terms) {
    if (term.coefficient == 0) continue;
    const bool in_x = term.power[0] > 0;
    const bool in_others = term.power[1] > 0 || term.power[2] > 0;
    (in_x ? along : across).push_back(term);
    additive = additive && !(in_x && in_others);
    constant = constant && !in_x && !in_others;
  }
  if (constant) {
    const auto size = static_cast<std::size_t>(Box{{}, count}.size());
    return {first, size, tabulate(across, eigenvalues, {1, 1, 1})[0]};
  }
  if (!additive) return {first, tabulate(unknown.terms, eigenvalues, count), std::vector{0.0}};
  return {first, tabulate(along, eigenvalues, {count[0], 1, 1}),
          tabulate(across, eigenvalues, {1, count[1], count[2]})};
}

}  // namespace tarry::phi
