// The public functions that write and read checkpoints.

#include <fmt/format.h>

#include <functional>
#include <vector>

#include <tarry/error.hpp>
#include <tarry/problem.hpp>

#include "io/checkpoint/earlier_run.hpp"
#include "problem/draft.hpp"
#include "solver/solver_parts.hpp"

namespace tarry {

void Solver::save(const std::string& path) {
  if (parts_->integrator && parts_->integrator->is_advancing())
    throw InputError("a solver cannot be saved from within a step; pause advance_to instead");
  save_checkpoint(parts_->started(), path);
}

void Solver::restore(const std::string& path) {
  if (parts_->integrator) throw InputError("a solver can be restored only before it has been used");
  std::unique_ptr<Integrator> integrator = Parts::new_integrator(parts_->system);
  restore_checkpoint(*integrator, path);
  parts_->integrator = std::move(integrator);
}

void Problem::set_history_from(const std::string& checkpoint) {
  const auto run = std::make_shared<EarlierRun>(edit().comm, checkpoint);
  std::vector<EarlierRun::Match> matches;
  for (std::size_t i = 0; i < edit().layout.components(); ++i) matches.push_back({i, i});
  if (run->space().unknowns != matches.size()) {
    throw InputError(fmt::format("{} has {} unknowns at a point, and this problem has {}",
                                 run->path().string(), run->space().unknowns, matches.size()));
  }
  run->load(edit());
  edit_draft().adopt_history = [run, matches](System& system) {
    const double near = system.resolution()(run->length());
    for (Lag& lag : system.delays) {
      if (lag.is_constant() && lag.longest > run->length() + near) {
        throw InputError(
            fmt::format("a delay of {:.9g} is longer than the {:.9g} that {} covers. A model's run "
                        "keeps more of its past with time.max_delay",
                        lag.longest, run->length(), run->path().string()));
      }
      lag.earliest = system.start - run->length();
      lag.earliest_reason = "before the past in " + run->path().string();
    }
    run->supply(system, matches);
    std::vector<std::function<double(std::size_t, double)>> slopes;
    for (std::size_t i = 0; system.reads_slopes && i < matches.size(); ++i)
      slopes.push_back(run->slope_of(i));
    system.history_slope = nullptr;
    system.history_slope_at = [slopes, order = system.layout.order(), start = system.start](
                                  auto entries, auto times, auto values) {
      for (std::size_t i = 0; i < entries.size(); ++i) {
        values[i] =
            slopes[order.component_of(entries[i])](order.point_of(entries[i]), start - times[i]);
      }
    };
  };
}

}  // namespace tarry
