#pragma once

#include <memory>
#include <vector>

#include "simulation/delay_table.hpp"
#include "system/system.hpp"

namespace tarry::model {

/// Gives `system` the model's noise, if it has any, and returns what its program evaluates. The
/// delays of the factors join `table`.
std::vector<Formula> add_noise_data(System& system, const std::shared_ptr<Discretisation>& space,
                                    DelayTable& table);

}  // namespace tarry::model
