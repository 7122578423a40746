#include "analysis/roots/unit_scaling.hpp"

#include <algorithm>
#include <cmath>

namespace tarry {
namespace {

/// Units within this factor of each other do no harm.
constexpr double harmless_ratio = 1000;
/// Each unknown costs a pass over the couplings.
constexpr std::size_t most_balanced_unknowns = 300;

/// For each row, the sum of the moduli of its terms, where each free entry has the size of its
/// unknown. A given entry passes on what it reads.
std::vector<double> row_sums(const DelaySystem& system, std::span<const double> sizes) {
  std::vector<double> sums(system.size());
  for (int round = 0; round <= system.depth(); ++round) {
    for (std::size_t i = 0; i < sums.size(); ++i)
      sums[i] = !system.is_given(i) ? sizes[system.order().component_of(i)] : sums[i];
    const std::vector<double> read = system.at_columns(sums);
    std::ranges::fill(sums, 0.0);
    for (std::size_t k = 0; k < read.size(); ++k) {
      const Coupling& term = system.couplings()[k];
      if (!system.is_given(term.row) || term.delay > 0 || !system.is_diagonal(term))
        sums[term.row] += std::abs(term.value) * read[k];
    }
  }
  return sums;
}

/// Osborne's iteration, in powers of two. It counts each unknown's own terms too, so a coupling
/// that is part of no loop shrinks only to the size of those (James, Langou and Lowery, 2014).
std::vector<double> balanced_units(const DelaySystem& system) {
  const auto unknowns = system.order().components();
  std::vector<double> strength(unknowns * unknowns);  // by reader, then by what it reads
  for (std::size_t j = 0; j < unknowns; ++j) {
    std::vector<double> only(unknowns);
    only[j] = 1;
    const std::vector<double> sums = row_sums(system, only);
    for (std::size_t i = 0; i < system.state_size(); ++i) {
      double& largest = strength[system.order().component_of(i) * unknowns + j];
      if (!system.is_given(i)) largest = std::max(largest, sums[i]);
    }
  }
  system.comm().max(strength);
  std::vector<double> units(unknowns, 1);
  constexpr int most_sweeps = 50;
  for (int sweep = 0; sweep < most_sweeps; ++sweep) {
    for (std::size_t i = 0; i < unknowns; ++i) {
      double along = system.rate();
      double down = system.rate();
      for (std::size_t j = 0; j < unknowns; ++j) {
        along += strength[i * unknowns + j] * units[j] / units[i];
        down += strength[j * unknowns + i] * units[i] / units[j];
      }
      units[i] *= std::exp2(std::trunc(std::log2(along / down) / 2));
    }
  }
  return units;
}

}  // namespace

std::optional<UnitScaling> UnitScaling::of(const DelaySystem& system) {
  if (system.order().components() == 1 || system.order().components() > most_balanced_unknowns)
    return std::nullopt;
  const std::vector<double> by_unknown = balanced_units(system);
  const auto [least, most] = std::ranges::minmax(by_unknown);
  if (!(most > harmless_ratio * least)) return std::nullopt;
  std::vector<double> units = row_sums(system, by_unknown);
  for (std::size_t i = 0; i < units.size(); ++i) {
    if (i < system.state_size()) {
      units[i] = by_unknown[system.order().component_of(i)];
    } else if (units[i] == 0) {
      units[i] = least;
    }
  }
  std::vector<double> factors = system.at_columns(units);
  for (std::size_t k = 0; k < factors.size(); ++k) factors[k] /= units[system.couplings()[k].row];
  return UnitScaling(system, std::move(units), system.scaled(factors));
}

std::vector<Array> UnitScaling::to_scaled(const std::vector<Array>& changes) const {
  std::vector<Array> scaled;
  for (const Array& change : changes) {
    Array& copy = scaled.emplace_back(change.size());
    for (std::size_t i = 0; i < copy.size(); ++i) copy[i] = change[i] / units_[i];
  }
  return scaled;
}

void UnitScaling::restore(Spectrum& spectrum) const {
  for (std::vector<FoundRoot>* roots : {&spectrum.roots, &spectrum.neutral}) {
    for (FoundRoot& root : *roots) {
      for (Mode& mode : root.modes) {
        for (std::size_t i = 0; i < mode.size(); ++i) mode[i] *= units_[i];
        system_.normalise(mode);
      }
      const Mode excess = system_.apply(root.value, root.modes[0]);
      root.residual = std::sqrt(system_.dot(excess, excess).real());
    }
  }
}

}  // namespace tarry
