#pragma once

#include <memory>
#include <vector>

#include "simulation/delay_table.hpp"
#include "simulation/guard_table.hpp"
#include "system/system.hpp"

namespace tarry::model {

/// What the programs of the events evaluate.
struct EventFormulas {
  std::vector<Formula> conditions;
  std::vector<Formula> actions;
};

/// Gives `system` the model's events, if it has any. The rates are final. The delays and the
/// comparisons of the conditions join `table` and `guards`, which has all switches of the equation.
EventFormulas add_event_data(System& system, const std::shared_ptr<Discretisation>& space,
                             DelayTable& table, GuardTable& guards);

}  // namespace tarry::model
