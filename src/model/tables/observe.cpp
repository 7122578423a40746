#include <fmt/format.h>

#include "model/tables/tables.hpp"

namespace tarry::model {

void read_observations(Model& model, Scope& scope, const Value& document) {
  const bool has_domain = model.box.dimension > 0;
  const auto has_one_value = [&](const Unknown& unknown) {
    return !has_domain || unknown.is_lumped;
  };
  for (const Unknown& unknown : model.unknowns) {
    if (!has_one_value(unknown)) continue;
    model.observations.push_back(
        {unknown.name, {scope.find(unknown.name)->id.value(), unknown.rate.where}});
  }
  std::unordered_set<expr::Id> checked;
  for (const Value& entry : document.entries_of("observe")) {
    if (entry.key == "t" || entry.key.empty())
      entry.refuse("needs another name, to tell it from the column of times");
    const Formula formula = scope.formula(entry);
    if (model.unknown_indices.contains(entry.key) && has_one_value(model.unknown(entry.key))) {
      if (scope.find(entry.key)->id == formula.id) continue;
      entry.refuse("needs another name, since an unknown is observed under this one");
    }
    if (has_domain && model.graph.reads(formula.id, expr::reads_point)) {
      entry.refuse(
          fmt::format("differs from point to point, and must be one value, such as mean({}) or the "
                      "value at one place",
                      model.spell(formula.id, 30)));
    }
    require_conditions(model, formula, checked);
    model.observations.push_back({entry.key, formula});
  }
}

}  // namespace tarry::model
