#include "simulation/sliding_points.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "expr/pointwise.hpp"

namespace tarry::model {

std::optional<std::string> find_sliding_point(const std::shared_ptr<Discretisation>& space,
                                              DelayTable& table, const DenseOutput& ahead) {
  const Domain& domain = space->domain();
  std::vector<expr::Id> rates;
  for (const Unknown& unknown : space->model().unknowns) rates.push_back(unknown.rate.id);
  GuardTable guards(space, GuardTable::Scope::point);
  Program rate(space, rates, &table, std::nullopt, &guards);
  Array moved(space->state_size());
  Array now(domain.size());
  std::array later{Array(domain.size()), Array(domain.size())};
  for (std::size_t k = 0; k < guards.guards().size(); ++k) {
    if (guards.guards()[k].kind != Guard::Kind::sign) continue;
    Program guard(space, {guards.expressions()[k]}, &table);
    std::vector branches(guards.guards().size(), expr::undefined);
    for (const std::size_t side : {0U, 1U}) {
      StateData state = ahead.at(ahead.from);
      guard.run(state, now);
      branches[k] = side == 0 ? -1 : 1;
      state.branches = branches;
      rate.run(state, moved);
      space->layout().clear_dirichlet(moved);
      for (std::size_t i = 0; i < moved.size(); ++i)
        moved[i] = state.present.owned[i] + (ahead.to - ahead.from) * moved[i];
      state = ahead.at(ahead.to);
      state.present = {moved, {}};
      guard.run(state, later[side]);
    }
    std::size_t point = 0;
    for (; point < domain.size(); ++point) {
      const double below = later[0][point] - now[point];
      const double above = later[1][point] - now[point];
      if (drifts_converge(below, above, 0) && -now[point] <= below && now[point] <= -above) break;
    }
    const int finder = domain.comm().first_rank_with(point < domain.size());
    if (finder == domain.comm().size()) continue;
    std::string text;
    if (point < domain.size())
      text = guards.guards()[k].term + " at " + space->name_position(domain.position(point));
    domain.comm().broadcast(text, finder);
    return text;
  }
  return std::nullopt;
}

}  // namespace tarry::model
