#include "simulation/observer.hpp"

#include <algorithm>
#include <unordered_map>

#include <tarry/error.hpp>

#include "delays/frozen_history.hpp"
#include "simulation/guides.hpp"
#include "solver/integrator.hpp"

namespace tarry::model {

Observer::Observer(const std::shared_ptr<Discretisation>& space)
    : comm_(space->domain().comm()),
      table_(space),
      program_(space, plan_curves(space->model()), &table_,
               std::vector<std::size_t>(comm_.is_root() ? 1 : 0)),
      delayed_(table_.lags()),
      values_(comm_.is_root() ? curve_of_.size() : 0) {
  shape_.width = program_.outputs().size() + table_.lags().size();
  sample_.resize(shape_.width);
}

std::vector<expr::Id> Observer::plan_curves(Model& model) {
  std::vector<expr::Id> ids;
  std::unordered_map<expr::Id, std::size_t> curves;
  for (const Observation& observation : model.observations) {
    const auto [entry, is_new] = curves.try_emplace(observation.formula.id, ids.size());
    if (is_new) ids.push_back(observation.formula.id);
    curve_of_.push_back(entry->second);
  }
  shape_.curves = ids.size();
  for (const Guide& guide : find_guides(model, ids)) {
    ids.push_back(guide.id);
    shape_.guides.push_back(guide.kind);
  }
  return ids;
}

void Observer::evaluate(Integrator& loop, double t) {
  const std::vector<Lag>& lags = table_.lags();
  if (!lags.empty()) {
    loop.fetch(delayed_, t, state_);
    if (!std::ranges::all_of(lags, &Lag::is_constant)) loop.throw_fault();
    for (std::size_t i = 0; i < lags.size(); ++i)
      sample_[program_.outputs().size() + i] = delayed_.last_delay(i);
  }
  program_.run(state_, sample_);
}

void Observer::evaluate_between_nodes(Integrator& loop, double t) {
  if (scratch_.data() == nullptr) scratch_ = Array(loop.system().layout.size());
  state_.t = t;
  state_.limit = Limit::after;
  state_.present.owned = loop.state_at(t, scratch_);
  evaluate(loop, t);
}

std::span<const double> Observer::observations() {
  for (std::size_t i = 0; i < values_.size(); ++i) values_[i] = sample_[curve_of_[i]];
  return values_;
}

std::span<const double> Observer::at(Integrator& loop, double t) {
  if (curve_of_.empty()) return {};
  evaluate_between_nodes(loop, t);
  return observations();
}

std::span<const double> Observer::at(FrozenHistory& held) {
  if (curve_of_.empty()) return {};
  const StateData state = held.state_for(delayed_);
  if (const auto fault = held.fault()) throw SolveError(*fault);
  program_.run(state, sample_);
  return observations();
}

std::span<const double> Observer::shared_sample() {
  if (comm_.size() > 1)
    MPI_Bcast(sample_.data(), static_cast<int>(sample_.size()), MPI_DOUBLE, 0, comm_.get());
  return sample_;
}

std::span<const double> Observer::sample(Integrator& loop, double t) {
  evaluate_between_nodes(loop, t);
  return shared_sample();
}

std::span<const double> Observer::sample_node(Integrator& loop, double t,
                                              std::span<const double> u) {
  state_.t = loop.time_of_node(t);
  state_.limit = Limit::before;
  state_.present.owned = u;
  evaluate(loop, t);
  return shared_sample();
}

double Observer::horizon(Integrator& loop, double t, std::span<const double> sample) const {
  constexpr std::size_t nodes_between_samples = 2;
  double horizon = infinity;
  for (const double delay : sample.last(table_.lags().size())) {
    if (delay > 0 && delay < infinity) {
      horizon =
          std::min(horizon, loop.history().time_ahead(t - delay, nodes_between_samples) + delay);
    }
  }
  return horizon;
}

}  // namespace tarry::model
