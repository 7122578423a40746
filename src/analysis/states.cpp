#include "analysis/states.hpp"

#include <algorithm>
#include <cmath>

#include <tarry/error.hpp>

#include "algebra/combine.hpp"
#include "core/infinity.hpp"

namespace tarry {
namespace {

/// The value at a Dirichlet entry does not matter, since its data replaces it.
void require_finite(const System& equation, Array& u, const std::string& subject) {
  for (const std::size_t entry : equation.layout.dirichlet())
    u[entry] = std::isfinite(u[entry]) ? u[entry] : 0;
  if (const auto name = first_named(equation, first_not_finite(u)))
    throw InputError(subject + " is infinite or undefined for " + *name);
}

}  // namespace

Array padded(std::span<const double> values, std::size_t size) {
  Array copy(size);
  std::ranges::copy(values, copy.begin());
  return copy;
}

Array initial_state(const System& equation) {
  Array u(equation.layout.size());
  equation.comm.together(
      [&] { equation.initial ? equation.initial(u) : equation.history(equation.start, u); });
  require_finite(equation, u, "the initial state");
  return u;
}

Array steady_guess(const System& equation) {
  Array u = initial_state(equation);
  if (equation.guess_steady_state) equation.guess_steady_state(u);
  require_finite(equation, u, "the guess under [steady]");
  return u;
}

double largest(const Comm& comm, std::span<const double> values) {
  double found = 0;
  for (const double value : values)
    found = std::isfinite(value) ? std::max(found, std::abs(value)) : infinity;
  return comm.max(found);
}

Extents extents_of(const System& equation, std::span<const double> u) {
  const EntryOrder order = equation.layout.order();
  const std::size_t unknowns = order.components();
  std::vector<double> extremes(2 * unknowns, -infinity);
  for (std::size_t i = 0; i < u.size(); ++i) {
    double* pair = &extremes[2 * order.component_of(i)];
    pair[0] = std::max(pair[0], -u[i]);
    pair[1] = std::max(pair[1], u[i]);
  }
  equation.comm.max(extremes);
  Extents extents;
  for (std::size_t i = 0; i < unknowns; ++i)
    extents.push_back({0 - extremes[2 * i], extremes[2 * i + 1]});
  return extents;
}

std::vector<double> moduli_of(const System& equation, std::span<const double> u) {
  std::vector<double> moduli;
  for (const Extent extent : extents_of(equation, u))
    moduli.push_back(std::abs(extent.modulus()));  // never -0
  return moduli;
}

std::optional<std::string> first_named(const System& equation, std::size_t entry) {
  const bool has_one = entry < equation.layout.size();
  const int rank = equation.comm.first_rank_with(has_one);
  if (rank == equation.comm.size()) return std::nullopt;
  std::string name = has_one ? equation.layout.name_entry(entry) : "";
  equation.comm.broadcast(name, rank);
  return name;
}

}  // namespace tarry
