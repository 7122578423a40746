#include "simulation/run_histories.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "core/text.hpp"
#include "io/checkpoint/earlier_run.hpp"
#include "simulation/stored_domain.hpp"

namespace tarry::model {

// A program's unknowns have no names, and are taken in their order.
std::size_t stored_index(const Model& model, std::size_t own) {
  const Unknown& unknown = model.unknowns[own];
  const StoredSpace& space = unknown.run->space();
  const std::vector<std::string>& names = space.unknown_names;
  if (names.empty() ? space.unknowns == model.unknowns.size()
                    : own < names.size() && names[own] == unknown.name)
    return own;
  const auto found = std::ranges::find(names, unknown.name);
  if (found != names.end()) return static_cast<std::size_t>(found - names.begin());
  unknown.history->refuse(fmt::format("comes from {}, which has no unknown {}{}",
                                      unknown.samples->file, unknown.name,
                                      suggestion(unknown.name, names)));
}

void add_run_histories(System& equation, Model& model, const Domain& domain) {
  struct Use {
    std::shared_ptr<EarlierRun> run;
    std::vector<EarlierRun::Match> matches;
    std::vector<EarlierRun::Match> starting;  ///< those that have no [initial]
  };
  std::vector<Use> uses;
  for (std::size_t i = 0; i < model.unknowns.size(); ++i) {
    Unknown& unknown = model.unknowns[i];
    if (!unknown.run) continue;
    const EarlierRun::Match match{stored_index(model, i), i};
    at_place(unknown.history->where, [&] {
      unknown.run = unknown.run->loaded_for(equation, domain, [&] {
        return stored_domain(domain.comm(), model, unknown.run->space());
      });
    });
    auto use = std::ranges::find(uses, unknown.run, &Use::run);
    if (use == uses.end()) use = uses.insert(use, {unknown.run, {}, {}});
    use->matches.push_back(match);
    if (!unknown.initial) use->starting.push_back(match);
  }
  for (const Use& use : uses) {
    use.run->supply(equation, use.matches);
    equation.initial = [use, others = equation.initial,
                        order = equation.layout.order()](std::span<double> u) {
      others(u);
      use.run->fill(0, use.starting, order, u);
    };
  }
}

}  // namespace tarry::model
