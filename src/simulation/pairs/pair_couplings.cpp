#include "simulation/pairs/pair_couplings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include "core/exchange.hpp"
#include "core/memory.hpp"
#include "delays/delayed_values.hpp"
#include "simulation/pairs/pair_tape.hpp"
#include "simulation/program.hpp"

namespace tarry::model {

Couplings pair_couplings(const std::shared_ptr<Discretisation>& space, int axes, expr::Id slope,
                         expr::Id time, FrozenHistory& held) {
  // A coupling is held in several lists, and in the matrices and factors that are made of them.
  constexpr double bytes_for_a_coupling = 8 * sizeof(Coupling);
  constexpr double negligible = 1e-18;
  const Domain& domain = space->domain();
  std::vector<expr::Id> ids;
  PairSweep sweep(*space, {slope, time}, axes, ids);
  std::vector<Array> fields;
  std::vector<const double*> values;
  double now = 0;
  for (const expr::Id id : ids) {
    DelayTable table(space);
    Program program(space, {id}, &table);
    DelayedValues delayed(table.lags());
    const StateData state = held.state_for(delayed);
    now = state.t;
    program.run(state, fields.emplace_back(domain.size()));
    values.push_back(fields.back().data());
  }

  const PairSpace& pairs = space->pairs().pairs(axes);
  const auto for_each_coupling = [&](const auto& visit) {
    sweep.run(values, [&](std::size_t line, std::size_t target, std::span<const double> found) {
      const std::size_t first = pairs.lines()[line].first_source;
      const std::size_t count = found.size() / 2;
      double largest = 0;
      for (std::size_t i = 0; i < count; ++i) largest = std::max(largest, std::abs(found[i]));
      for (std::size_t i = 0; i < count; ++i) {
        if (std::isfinite(found[i]) && std::abs(found[i]) <= negligible * largest) continue;
        visit(
            Coupling{target, domain.first() + static_cast<std::int64_t>(pairs.sources()[first + i]),
                     std::max(now - found[count + i], 0.0), found[i] * pairs.weights()[first + i]});
      }
    });
  };
  double count = 0;
  for_each_coupling([&](const Coupling&) { ++count; });
  count = domain.comm().sum(count);
  require_memory(domain.comm(), bytes_for_a_coupling * count,
                 fmt::format("linearising an integral over {:.3g} pairs of points", count),
                 "use fewer cells or more nodes");
  Couplings terms;
  std::vector<int> owners;
  for_each_coupling([&](Coupling term) {
    const auto [owner, point] = pairs.group().owner(term.row);
    term.row = point;
    terms.push_back(term);
    owners.push_back(owner);
  });
  return Exchange(pairs.group().comm(), owners).send(terms);
}

}  // namespace tarry::model
