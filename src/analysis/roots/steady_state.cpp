#include "analysis/roots/steady_state.hpp"

#include <fmt/format.h>

#include <algorithm>

#include <tarry/error.hpp>

#include "algebra/combine.hpp"
#include "analysis/factors.hpp"
#include "analysis/roots/steady_newton.hpp"
#include "analysis/states.hpp"
#include "state/lumped.hpp"

namespace tarry {
namespace {

/// The tries after the first. Each may meet another pole.
constexpr int most_relaxations = 4;

/// Zero, for each unknown that has both signs in `state` and is not negative in `guess`.
std::vector<Barrier> signs_gained(const System& equation, std::span<const double> guess,
                                  std::span<const double> state) {
  const auto has_both = [](const Extent& extent) {
    return std::min(-extent.low, extent.high) > 1e-6 * (extent.high - extent.low);
  };
  const Extents before = extents_of(equation, guess);
  const Extents after = extents_of(equation, state);
  std::vector<Barrier> barriers;
  for (std::size_t i = 0; i < before.size(); ++i) {
    if (before[i].high > 0 && !has_both(before[i]) && has_both(after[i]))
      barriers.push_back({i, 0, 1});
  }
  return barriers;
}

/// Newton's method, and after a poor result again from a guess that has relaxed within barriers.
/// Returns why there is no steady state, if so.
std::optional<std::string> settle(SteadyNewton& newton, const System& equation, std::span<double> u,
                                  std::optional<std::span<const double>> neighbour) {
  const bool may_relax = !neighbour;
  const Array guess = copied(neighbour.value_or(u));
  bool has_converged = newton.solve();
  if (!has_converged && !newton.has_solved_linear()) fail_to_solve("of Newton's method");
  std::string failure = fmt::format(
      "it stops where the largest rate is {:.3g}. The model may have none, as when a total keeps "
      "growing",
      newton.residual());
  if (!has_converged && !may_relax) return failure;
  std::optional<Array> signed_state;
  std::vector<Barrier> barriers;
  Array relaxed = copied(guess);
  for (int round = 0;; ++round) {
    bool tries_again = round == 0;
    if (const std::optional<Pole> pole = newton.pole_from(guess)) {
      failure = fmt::format(
          "it only gets beyond a place where the rate of {} is infinite or undefined. The model "
          "may have none on this side",
          pole->entry);
      barriers.push_back(pole->barrier);
      tries_again = round < (may_relax ? most_relaxations : 1);
    } else if (has_converged) {
      // From a poor guess at a density, Newton's steps often leap to a state that changes its sign.
      const std::vector<Barrier> zeros = signs_gained(equation, guess, u);
      if (!may_relax || zeros.empty()) return std::nullopt;
      tries_again = !signed_state;
      if (!signed_state) signed_state = copied(u);
      barriers.insert(barriers.end(), zeros.begin(), zeros.end());
    }
    if (!tries_again) break;
    std::ranges::copy(relaxed, u.begin());
    newton.relax(barriers);
    // A pole that even these steps pass is the next barrier. Newton's could hide it behind another.
    if (newton.pole_from(guess)) continue;
    if (!barriers.empty()) std::ranges::copy(u, relaxed.begin());
    has_converged = newton.solve();
  }
  if (!signed_state) return failure;
  std::ranges::copy(*signed_state, u.begin());
  return std::nullopt;
}

}  // namespace

std::vector<double> find_steady_state(FrozenHistory& held, std::span<double> u, const char* prefix,
                                      std::optional<std::span<const double>> neighbour) {
  const System& equation = held.system();
  const std::string advice = equation.rhs.is_symbolic
                                 ? "give a better guess under [steady], such as the end of a run"
                                 : "give a better guess as the initial state";
  Array rates(u.size());
  held.hold(held.late_time(), u);
  held.residual(rates);
  if (const auto fault = held.fault())
    throw SolveError(fmt::format("at the guess for the steady state, {}; {}", *fault, advice));
  if (const auto name = first_named(equation, first_not_finite(rates))) {
    throw SolveError(fmt::format(
        "at the guess for the steady state, the rate of {} is infinite or undefined; {}", *name,
        advice));
  }
  for (const std::size_t entry : equation.layout.dirichlet()) u[entry] += rates[entry];
  SteadyNewton newton(held, u, prefix);
  if (const auto failure = settle(newton, equation, u, neighbour)) {
    throw SolveError(
        fmt::format("Newton's method finds no steady state: {}; if it has, {}", *failure, advice));
  }
  spread_lumped(equation.layout, u);
  std::vector<double> sizes = newton.natural_sizes();
  held.hold(held.late_time(), u);
  return sizes;
}

}  // namespace tarry
