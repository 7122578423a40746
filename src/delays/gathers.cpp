#include "delays/gathers.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "delays/local_solution.hpp"

namespace tarry {

void read_links(const Lag& lag, BundledLinks& links, const StateData& state, HistoryFunction& past,
                std::span<double> times, std::span<double> values) {
  past.admit(lag, state, times);
  links.query(times, local_solution(lag, state, past), values);
}

void integrate_past(const Lag& lag, Quadrature& quadrature, const StateData& state,
                    HistoryFunction& past, const Quadrature::Summation& summation,
                    std::span<double> out) {
  constexpr double tightest = 1e-13;  // the rounding of a sum over many panels
  // Late in a long run, the rounding of the times blurs the integrand.
  const double blur = lag.longest > 0 ? past.system().resolution()(state.t) / lag.longest : 0;
  if (quadrature.integrate(summation, std::max({past.tolerance() / 10, blur, tightest}), out))
    return;
  past.faults().report(
      state.t, Faults::Fault::Kind::argument,
      fmt::format(
          "at t = {:.9g}, {} does not converge to the tolerance; its integrand may have a pole",
          state.t, lag.term));
}

}  // namespace tarry
