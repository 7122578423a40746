#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/array.hpp"
#include "system/system.hpp"

namespace tarry {

/// `values`, and then zeros if `size` is more than theirs.
Array padded(std::span<const double> values, std::size_t size);
inline Array copied(std::span<const double> values) { return padded(values, values.size()); }

// The rest are collective.

/// The state at the start. @throws InputError if it is not finite.
Array initial_state(const System& equation);
/// That state, with the guess of a model's [steady] table in it.
Array steady_guess(const System& equation);

/// The largest modulus; infinite if an entry is not finite.
double largest(const Comm& comm, std::span<const double> values);

struct Extent {
  double low;
  double high;

  [[nodiscard]] double modulus() const { return std::max(-low, high); }
};
using Extents = std::vector<Extent>;
/// Of each unknown.
Extents extents_of(const System& equation, std::span<const double> u);
/// The largest of each unknown.
std::vector<double> moduli_of(const System& equation, std::span<const double> u);

/// The name of the lowest rank's `entry`, of those on which it lies within the state.
std::optional<std::string> first_named(const System& equation, std::size_t entry);

}  // namespace tarry
