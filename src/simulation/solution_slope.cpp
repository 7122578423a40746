#include "simulation/solution_slope.hpp"

#include <algorithm>

#include "expr/derivative.hpp"
#include "io/checkpoint/earlier_run.hpp"
#include "simulation/run_histories.hpp"

namespace tarry::model {
namespace {

std::vector<expr::Id> history_slopes(Model& model) {
  std::vector<expr::Id> slopes;
  for (const Unknown& unknown : model.unknowns) {
    slopes.push_back(unknown.history ? expr::time_derivative(model.graph, unknown.history->id)
                                     : expr::Graph::zero);
  }
  return slopes;
}

}  // namespace

SolutionSlope::SolutionSlope(const std::shared_ptr<Discretisation>& space)
    : start_(space->model().start),
      order_(space->layout().order()),
      whole_(space, history_slopes(space->model())),
      runs_(space->unknowns()) {
  const Model& model = space->model();
  if (model.reads_single_entries) by_entry_.emplace(space, whole_.outputs()).prepare();
  for (std::size_t i = 0; i < runs_.size(); ++i) {
    if (const auto& run = model.unknowns[i].run) runs_[i] = run->slope_of(stored_index(model, i));
  }
}

void SolutionSlope::at(const HistoryFunction& past, double t, Limit limit, std::span<double> out) {
  if (past.is_initial(t, limit)) {
    const double when = std::min(past.beside_jump(t, limit), start_);
    whole_.run({.t = when, .present = {}, .delayed = {}}, out);
    for (std::size_t entry = 0; entry < out.size(); ++entry) take_from_run(entry, when, out[entry]);
    return;
  }
  History::Sampler computed(past.history());
  for (std::size_t entry = 0; entry < out.size(); ++entry)
    out[entry] = computed.slope(entry, t, limit);
}

void SolutionSlope::sample(const HistoryFunction& past, Limit limit,
                           std::span<const std::size_t> entries, std::span<const double> times,
                           std::span<double> out) {
  History::Sampler computed(past.history());
  for (std::size_t i = 0; i < entries.size(); ++i) {
    if (past.is_initial(times[i], limit)) {
      const double when = std::min(past.beside_jump(times[i], limit), start_);
      by_entry_->evaluate(entries.subspan(i, 1), {&when, 1}, out.subspan(i, 1));
      take_from_run(entries[i], when, out[i]);
    } else {
      out[i] = computed.slope(entries[i], times[i], limit);
    }
  }
}

void SolutionSlope::take_from_run(std::size_t entry, double t, double& slope) const {
  if (const auto& run = runs_[order_.component_of(entry)])
    slope = run(order_.point_of(entry), start_ - t);
}

}  // namespace tarry::model
