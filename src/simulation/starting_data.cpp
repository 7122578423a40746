#include "simulation/starting_data.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <unordered_set>

#include "expr/shift.hpp"
#include "simulation/history_by_entry.hpp"
#include "simulation/program.hpp"

namespace tarry::model {
namespace {

using expr::Id;

StateData at(double t) { return {.t = t, .present = {}, .delayed = {}}; }

/// Collective. Looks at the free entries of one unknown.
void require_finite(const Discretisation& space, std::span<double> u, std::size_t unknown,
                    const Formula& origin, double t) {
  space.layout().clear_dirichlet(u);
  space.domain().comm().together([&] {
    for (std::size_t point = 0; point < space.layout().points(); ++point) {
      const std::size_t entry = space.layout().entry(point, unknown);
      if (std::isfinite(u[entry])) continue;
      origin.refuse(fmt::format("is infinite or undefined for {} at t = {:g}",
                                space.layout().name_entry(entry), t));
    }
  });
}

/// How far back constant delays read each unknown.
std::vector<double> reaches_of(const Model& model, std::span<const Formula> readers) {
  std::vector<double> reaches(model.unknowns.size());
  std::unordered_set<Id> seen;
  for (const Formula& reader : readers) {
    for (const Id id : model.graph.all_below({&reader.id, 1}, seen)) {
      const expr::Node leaf = model.graph[id];
      if (leaf.op != expr::Op::unknown || leaf.value <= 0) continue;
      reaches[leaf.index] = std::max(reaches[leaf.index], leaf.value);
      const Unknown& unknown = model.unknowns[leaf.index];
      if (unknown.history) continue;
      reader.refuse(fmt::format(
          "reads {0} before the start, where [initial] says nothing; give {0} under [history]",
          unknown.name));
    }
  }
  return reaches;
}

void require_cover(const Model& model, const Unknown& unknown, double reach) {
  if (!unknown.samples) return;
  const auto& [file, first, last, description] = *unknown.samples;
  const double near = 1e-12 * (std::abs(model.start) + last - first);
  if (first <= model.start - reach + near && last >= model.start - near) return;
  unknown.history->refuse(
      fmt::format("needs t from {:.9g} to {:.9g}, and {} covers only {:.9g} to {:.9g}; data is "
                  "never extrapolated{}",
                  model.start - reach, model.start, file, first, last,
                  unknown.run ? ". A run keeps more of its past with time.max_delay" : ""));
}

/// For `System::history_of`. An unknown gets its program when it is first asked for.
auto history_by_unknown(const std::shared_ptr<Discretisation>& space, std::vector<Id> histories) {
  struct Parts {
    std::unordered_map<std::size_t, Program> programs;
    Array field;
  };
  return [space, histories = std::move(histories), parts = std::make_shared<Parts>()](
             double t, std::size_t unknown, std::span<double> u) {
    auto& [programs, field] = *parts;
    if (field.data() == nullptr) field = Array(space->domain().size());
    auto found = programs.find(unknown);
    if (found == programs.end())
      found = programs.try_emplace(unknown, space, std::vector{histories[unknown]}).first;
    found->second.run(at(t), field);
    for (std::size_t point = 0; point < field.size(); ++point)
      u[space->layout().entry(point, unknown)] = field[point];
  };
}

}  // namespace

void add_starting_data(System& equation, const std::shared_ptr<Discretisation>& space,
                       std::span<const Formula> readers) {
  Model& model = space->model();
  const std::vector<double> reaches = reaches_of(model, readers);
  std::vector<Id> histories;
  std::vector<Id> initials;
  for (const Unknown& unknown : model.unknowns) {
    require_cover(model, unknown, reaches[initials.size()]);
    initials.push_back(unknown.initial ? expr::moved(model.graph, unknown.initial->id,
                                                     model.graph.constant(model.start))
                                       : unknown.history->id);
    histories.push_back(unknown.history ? unknown.history->id : initials.back());
  }
  const auto history = std::make_shared<Program>(space, histories);
  equation.work_states += history->work_states();
  equation.history = [history](double t, std::span<double> u) { history->run(at(t), u); };
  equation.history_of = history_by_unknown(space, histories);
  equation.history_varies = std::ranges::any_of(
      histories, [&](Id id) { return model.graph.reads(id, expr::reads_time); });

  std::shared_ptr<HistoryByEntry> by_entry;
  if (model.reads_single_entries) {
    by_entry = std::make_shared<HistoryByEntry>(space, histories);
    equation.history_at = [by_entry](auto entries, auto times, auto values) {
      by_entry->evaluate(entries, times, values);
    };
  }
  equation.initial = [space, history, by_entry, initials, is_history = initials == histories,
                      reaches](std::span<double> u) {
    const Model& held = space->model();
    if (by_entry) by_entry->prepare();
    for (std::size_t i = 0; i < reaches.size(); ++i) {
      if (reaches[i] == 0 || !held.graph.reads(held.unknowns[i].history->id, expr::reads_time))
        continue;
      history->run(at(held.start - reaches[i]), u);
      require_finite(*space, u, i, *held.unknowns[i].history, held.start - reaches[i]);
    }
    is_history ? history->run(at(held.start), u) : Program(space, initials).run(at(held.start), u);
    for (std::size_t i = 0; i < reaches.size(); ++i) {
      const Unknown& unknown = held.unknowns[i];
      require_finite(*space, u, i, unknown.initial ? *unknown.initial : *unknown.history,
                     held.start);
    }
  };
}

}  // namespace tarry::model
